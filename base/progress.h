/* Long work reports its progress at intervals, and learns then whether it should stop. It stops
 * with SKS_CANCELLED if the program's monitor says so, and with SKS_CLOSED if the database is
 * closing.
 *
 * No lock may be held during a report. Each function accepts NULL for work that never stops.
 */
#ifndef BASE_PROGRESS_H
#define BASE_PROGRESS_H

#include <stdatomic.h>

#include "base/error.h"
#include "skipstone/db.h"

struct progress {
    sks_monitor monitor;
    const atomic_bool *is_closing; /* May be NULL. */
    sks_progress state;
    uint64_t reported; /* The bytes that were done at the last report. */
};

/* Returns the progress of a public call, which reports to the calling thread's monitor. */
struct progress progress_of_call(void);

/* Adds to the estimate of the whole work, and reports. */
sks_status progress_expect(struct progress *progress, uint64_t bytes);

/* Counts bytes as done, and reports if enough have been done since the last report. */
sks_status progress_advance(struct progress *progress, uint64_t bytes);

sks_status progress_report(struct progress *progress);

#endif
