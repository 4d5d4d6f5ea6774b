/* Tells a program's listener what the database has done, and remembers how its background work is
 * failing. */
#ifndef VERSION_EVENTS_H
#define VERSION_EVENTS_H

#include "base/os/folder.h"
#include "base/os/mutex.h"
#include "skipstone/db.h"

enum background_work { WORK_FLUSH, WORK_COMPACTION, WORK_KINDS };

struct events {
    const struct folder *folder;
    sks_listener listener; /* or NULL; set before any other thread can look */
    void *context;

    struct mutex mutex; /* held while an error is reported, so that its end comes after it */
    struct failure failing[WORK_KINDS];
    _Atomic uint64_t error_count;
    _Atomic sks_status last_error;
};

void events_init(struct events *events, const struct folder *folder);

/* The format gives the message, after the database's path. */
__attribute__((format(printf, 3, 4))) void events_report(const struct events *events,
                                                         sks_event event, const char *format, ...);

/* Hears how a round of background work went, with this thread's message. A failure is reported
 * once, however often it is repeated. */
void events_note_outcome(struct events *events, enum background_work work, sks_status status);

/* The failure that background work still meets, with its message, or SKS_OK. */
sks_status events_raise_failure(struct events *events);

#endif
