/* Frees space on the disk for writes that find less than the reserve (space.h). */
#ifndef COMPACTION_RECLAIM_H
#define COMPACTION_RECLAIM_H

#include "compaction/compaction.h"
#include "compaction/flush.h"
#include "compaction/space.h"

/* What a write needs of the disk: the reserve for its class, and `extra` bytes beyond that. */
struct space_need {
    enum write_class writes;
    uint64_t extra;
};

/* Set the first three fields and zero the rest. One thread at a time uses a reclaimer. */
struct reclaimer {
    struct store *store;
    struct flusher *flusher;
    struct compactor *compactor;
    struct backoff backoff;
    enum write_class refused; /* The class of writes that the backoff applies to. */
};

bool reclaimer_has_space(struct reclaimer *reclaimer, struct space_need need);

/* Flushes the frozen memtables, and compacts until there is enough space or nothing more to gain.
 * Soon after a refusal it repeats the refusal instead, unless there are `new_deletes`. */
sks_status reclaimer_free_space(struct reclaimer *reclaimer, struct space_need need,
                                bool new_deletes);

#endif
