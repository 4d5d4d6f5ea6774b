/* The reclaimer frees disk space for writes that find less free space than the reserve
 * (space.h). */
#ifndef COMPACTION_RECLAIM_H
#define COMPACTION_RECLAIM_H

#include "compaction/compaction.h"
#include "compaction/flush.h"
#include "compaction/space.h"

/* The free space that a write needs: the reserve for the write's class, plus `extra` bytes. */
struct space_need {
    enum write_class writes;
    uint64_t extra;
};

/* The caller sets the first three fields and zeroes the rest. One thread at a time uses a
 * reclaimer. */
struct reclaimer {
    struct store *store;
    struct flusher *flusher;
    struct compactor *compactor;
    struct backoff backoff;
    enum write_class refused; /* The class of writes that the backoff applies to. */
};

bool reclaimer_has_space(struct reclaimer *reclaimer, struct space_need need);

/* Flushes the frozen memtables, and compacts until there is enough free space or nothing more to
 * gain. Soon after a refusal, the call repeats the refusal without trying, unless `new_deletes` is
 * set. */
sks_status reclaimer_free_space(struct reclaimer *reclaimer, struct space_need need,
                                bool new_deletes);

#endif
