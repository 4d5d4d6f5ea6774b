#include "events.h"

#include <pthread.h>

#include "module.h"
#include "registry.h"

/* Further events are counted and dropped, so that a stuck listener cannot exhaust the memory. */
enum { QUEUED_MAX = 256, KIND_DROPPED = -1 };

struct queued {
    struct queued *next;
    sks_event event;
    char message[];
};

/* Locking, waiting and waking report no errors for a default mutex and condition. A forked child
 * may inherit the mutex locked, and so leaves the queue alone. */
struct events {
    PyObject object;
    unsigned forks;
    bool initialized;
    pthread_mutex_t mutex; /* guards the fields below, and is never held while taking the GIL */
    pthread_cond_t changed;
    struct queued *first, **end;
    size_t count, dropped;
    bool stopped;
};

static bool is_usable(const struct events *events)
{
    return events->initialized && events->forks == registry_forks;
}

PyObject *events_create(PyObject *owner)
{
    PyTypeObject *type = module_type(owner, &events_type);
    PyObject *self = type != NULL ? PyType_GenericAlloc(type, 0) : NULL;
    if (self == NULL)
        return NULL;
    struct events *events = (struct events *)self;
    events->forks = registry_forks;
    events->end = &events->first;
    if (pthread_mutex_init(&events->mutex, NULL) == 0) {
        events->initialized = pthread_cond_init(&events->changed, NULL) == 0;
        if (events->initialized)
            return self;
        (void)pthread_mutex_destroy(&events->mutex);
    }
    Py_DECREF(self);
    return PyErr_NoMemory();
}

/* Once an event is dropped, so are all until the queue is empty. The report of the loss then has
 * its true place in the order. */
void events_listen(void *context, const sks_event *event)
{
    struct events *events = context;
    const size_t size = strlen(event->message) + 1;
    (void)pthread_mutex_lock(&events->mutex);
    const bool fits = !events->stopped && events->dropped == 0 && events->count < QUEUED_MAX;
    struct queued *queued = fits ? malloc(sizeof *queued + size) : NULL;
    if (queued != NULL) {
        queued->next = NULL;
        queued->event = *event;
        queued->event.message = memcpy(queued->message, event->message, size);
        *events->end = queued;
        events->end = &queued->next;
        events->count++;
    } else if (!events->stopped) {
        events->dropped++;
    }
    (void)pthread_cond_signal(&events->changed);
    (void)pthread_mutex_unlock(&events->mutex);
}

/* Returns the next event. Otherwise sets `dropped`, which is 0 only at the end. */
static struct queued *await_event(struct events *events, size_t *dropped)
{
    (void)pthread_mutex_lock(&events->mutex);
    while (events->first == NULL && events->dropped == 0 && !events->stopped)
        (void)pthread_cond_wait(&events->changed, &events->mutex);
    struct queued *queued = events->first;
    if (queued == NULL) {
        *dropped = events->dropped;
        events->dropped = 0;
    } else {
        events->first = queued->next;
        if (--events->count == 0)
            events->end = &events->first;
    }
    (void)pthread_mutex_unlock(&events->mutex);
    return queued;
}

static PyObject *take(PyObject *self, PyObject *Py_UNUSED(unused))
{
    struct events *events = (struct events *)self;
    size_t dropped = 0;
    PyThreadState *thread = PyEval_SaveThread();
    struct queued *queued = is_usable(events) ? await_event(events, &dropped) : NULL;
    PyEval_RestoreThread(thread);
    if (queued == NULL && dropped == 0)
        return Py_NewRef(Py_None);
    if (queued == NULL)
        return Py_BuildValue(
            "iNii", KIND_DROPPED,
            PyUnicode_FromFormat("the listener fell behind, and missed %zu events", dropped), 0, 0);
    const sks_event *event = &queued->event;
    PyObject *fields =
        Py_BuildValue("iNKK", (int)event->kind, PyUnicode_DecodeFSDefault(event->message),
                      (unsigned long long)event->bytes, (unsigned long long)event->duration_ns);
    free(queued);
    return fields;
}

static PyObject *stop(PyObject *self, PyObject *Py_UNUSED(unused))
{
    struct events *events = (struct events *)self;
    if (is_usable(events)) {
        (void)pthread_mutex_lock(&events->mutex);
        events->stopped = true;
        (void)pthread_cond_broadcast(&events->changed);
        (void)pthread_mutex_unlock(&events->mutex);
    }
    return Py_NewRef(Py_None);
}

static void events_dealloc(PyObject *self)
{
    struct events *events = (struct events *)self;
    if (is_usable(events)) {
        for (struct queued *at = events->first, *next; at != NULL; at = next) {
            next = at->next;
            free(at);
        }
        (void)pthread_cond_destroy(&events->changed);
        (void)pthread_mutex_destroy(&events->mutex);
    }
    object_free(self);
}

static PyMethodDef methods[] = {
    {"take", take, METH_NOARGS,
     "take($self, /)\n--\n\nWait for the next event. Return None once stopped and empty."},
    {"stop", stop, METH_NOARGS, "stop($self, /)\n--\n\nQueue no more events."},
    {0},
};

static PyType_Slot slots[] = {
    {Py_tp_doc, "The events that a database's listener has not yet been given."},
    {Py_tp_methods, methods},
    SLOT(Py_tp_dealloc, events_dealloc),
    {0},
};

const struct type events_type = {
    .spec = {"skipstone._native.Events", sizeof(struct events), 0, TYPE_MADE_BY_METHOD, slots}};
