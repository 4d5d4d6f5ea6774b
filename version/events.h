/* Reports events to the program's listener, and remembers the error with which background work is
 * failing. */
#ifndef VERSION_EVENTS_H
#define VERSION_EVENTS_H

#include "base/os/folder.h"
#include "base/os/mutex.h"
#include "skipstone/db.h"

/* WORK_SET_ASIDE fails for as long as compaction has to leave a damaged table alone. */
enum background_work { WORK_FLUSH, WORK_COMPACTION, WORK_SET_ASIDE, WORK_KINDS };

struct events {
    const struct folder *folder;
    /* May be NULL. The listener is set before any other thread can read the field. */
    sks_listener listener;
    void *context;

    /* Held while an error is reported, so that the listener hears of the error before it hears that
     * the error has ended. */
    struct mutex mutex;
    struct failure failing[WORK_KINDS];
    _Atomic uint64_t error_count;
    _Atomic sks_status last_error;
};

void events_init(struct events *events, const struct folder *folder);

/* Reports one event. Its message is the database's path followed by the formatted text. */
__attribute__((format(printf, 3, 4))) void events_report(const struct events *events,
                                                         sks_event event, const char *format, ...);

/* Records the result of a round of background work, with the calling thread's error message. A
 * failure is reported to the listener once, however often it repeats. */
void events_note_outcome(struct events *events, enum background_work work, sks_status status);

/* Returns the error with which background work is still failing, and makes its message the calling
 * thread's. Returns SKS_OK if there is no such error. */
sks_status events_raise_failure(struct events *events);

#endif
