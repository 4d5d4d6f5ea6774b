#include "version/events.h"

#include <stdarg.h>
#include <stdio.h>

#include "base/bytes.h"

static const char *const work_names[] = {
    [WORK_FLUSH] = "flushing", [WORK_COMPACTION] = "compaction", [WORK_SET_ASIDE] = "compaction"};

void events_init(struct events *events, const struct folder *folder)
{
    *events = (struct events){.folder = folder};
    mutex_init(&events->mutex);
}

/* Calls the listener, and preserves the thread's error. The listener may make calls that fail, in
 * the middle of a call that has already failed. */
static void tell_listener(const struct events *events, const sks_event *event)
{
    const struct error earlier = *error_latest();
    events->listener(events->context, event);
    error_restore(&earlier);
}

void events_report(const struct events *events, sks_event event, const char *format, ...)
{
    if (events->listener == NULL)
        return;
    char what[256];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(what, sizeof what, format, arguments);
    va_end(arguments);
    char message[ERROR_MESSAGE_SIZE];
    (void)snprintf(message, sizeof message, "%.*s: %s", (int)(sizeof message - sizeof what - 2),
                   events->folder->path, what);
    event.message = message;
    tell_listener(events, &event);
}

static const struct failure *find_failure(const struct events *events) REQUIRES(events->mutex)
{
    assert_locked(&events->mutex);
    for (size_t work = 0; work < WORK_KINDS; work++)
        if (events->failing[work].status != SKS_OK)
            return &events->failing[work];
    return NULL;
}

static void note_change(struct events *events, enum background_work work, sks_status status)
    REQUIRES(events->mutex)
{
    assert_locked(&events->mutex);
    struct failure *failure = &events->failing[work];
    failure_keep(failure, status);
    if (status == SKS_OK) {
        if (find_failure(events) == NULL)
            events_report(events, (sks_event){.kind = SKS_EVENT_ERROR_END}, "%s works again",
                          work_names[work]);
        return;
    }
    events->last_error = status;
    events->error_count++;
    if (events->listener != NULL)
        tell_listener(events, &(sks_event){.kind = SKS_EVENT_ERROR,
                                           .status = status,
                                           .message = failure->error.message});
}

void events_note_outcome(struct events *events, enum background_work work, sks_status status)
{
    mutex_lock(&events->mutex);
    if (status != events->failing[work].status)
        note_change(events, work, status);
    mutex_unlock(&events->mutex);
}

sks_status events_raise_failure(struct events *events)
{
    mutex_lock(&events->mutex);
    const struct failure *failure = find_failure(events);
    const sks_status status = failure != NULL ? failure_raise(failure) : SKS_OK;
    mutex_unlock(&events->mutex);
    return status;
}
