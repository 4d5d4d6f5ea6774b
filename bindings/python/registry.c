#include "registry.h"

#include <pthread.h>
#include <stdio.h>

/* The exit handler waits for about a second in all for the calls of daemon threads. */
enum { EXIT_PAUSES = 500, EXIT_PAUSE_NS = 2 * 1000 * 1000 };

unsigned registry_forks;

/* Guards the list of the handles that have no database. Interpreters need not share a GIL. */
static pthread_mutex_t roots_mutex = PTHREAD_MUTEX_INITIALIZER;
static struct handle *roots;

static atomic_bool has_fork_handlers, has_exit_handler;

static void lock_roots(void)
{
    (void)pthread_mutex_lock(&roots_mutex); /* a default mutex reports no errors */
}

static void unlock_roots(void)
{
    (void)pthread_mutex_unlock(&roots_mutex);
}

void registry_add(struct handle *handle, void *native)
{
    const bool is_root = handle->database == NULL;
    if (is_root)
        lock_roots();
    handle->native = native;
    handle->link = is_root ? &roots : &handle->database->children;
    handle->next = *handle->link;
    if (handle->next != NULL)
        handle->next->link = &handle->next;
    *handle->link = handle;
    if (is_root)
        unlock_roots();
}

void *registry_remove(struct handle *handle)
{
    const bool is_root = handle->database == NULL;
    if (is_root)
        lock_roots();
    void *native = handle->native;
    assert(native != NULL);
    handle->native = NULL;
    *handle->link = handle->next;
    if (handle->next != NULL)
        handle->next->link = handle->link;
    if (is_root)
        unlock_roots();
    return native;
}

static void release_at_exit(struct handle *handle)
{
    while (handle->children != NULL)
        release_at_exit(handle->children);
    if (handle->kind->release(registry_remove(handle)) != SKS_OK)
        (void)fprintf(stderr, "skipstone: at exit: %s\n", sks_error_message());
}

/* Closes the handles that the interpreters never deallocated. Python's `atexit` would be too early,
 * because a later handler or a __del__, such as a Shelf's, may still write. A database that a
 * daemon thread keeps busy is left as a crash would leave it, which loses nothing. No Python code
 * runs any more, so no other thread changes the lists. */
static void close_roots(void)
{
    unsigned pauses = 0;
    for (struct handle *root = roots, *next; root != NULL; root = next) {
        next = root->next;
        if (is_inherited(root))
            continue;
        for (; is_busy(root) && pauses < EXIT_PAUSES; pauses++)
            pause_for(EXIT_PAUSE_NS);
        if (!is_busy(root))
            release_at_exit(root);
    }
    has_exit_handler = false; /* a program that embeds Python may initialize it again */
}

static void enter_child(void)
{
    registry_forks++;
    for (struct handle *root = roots; root != NULL; root = root->next)
        guard_reset(&root->object);
    unlock_roots();
}

static bool refuse_import(atomic_bool *has_handler)
{
    *has_handler = false;
    PyErr_SetString(PyExc_ImportError, "skipstone: no room for a fork or exit handler");
    return false;
}

bool registry_init(void)
{
    if (!atomic_exchange(&has_fork_handlers, true) &&
        pthread_atfork(lock_roots, unlock_roots, enter_child) != 0)
        return refuse_import(&has_fork_handlers);
    if (!atomic_exchange(&has_exit_handler, true) && Py_AtExit(close_roots) != 0)
        return refuse_import(&has_exit_handler);
    return true;
}
