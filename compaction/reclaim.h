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
    /* The backoff applies to this class of writes, until a commit follows this sequence number. */
    enum write_class refused;
    uint64_t refused_at;
};

bool reclaimer_has_space(const struct reclaimer *reclaimer, struct space_need need);

/* Cuts up the tables that are larger than the reserve's room for a step, if the disk will soon have
 * no room to rewrite them. Such tables come from a roomier disk. */
sks_status reclaimer_cut_large_tables(const struct reclaimer *reclaimer);

/* Flushes the frozen memtables and compacts, for another database that is short of space. */
sks_status reclaimer_help_neighbour(const struct reclaimer *reclaimer);

/* Flushes the frozen memtables, and compacts until there is enough free space or nothing more to
 * gain. Then asks the other databases on the disk to do the same. Soon after a refusal, the call
 * repeats the refusal without trying, unless something has been committed since. */
sks_status reclaimer_free_space(struct reclaimer *reclaimer, struct space_need need);

#endif
