/* Lets writes in only while the disk has its reserve, and wins that back for them (space.h). */
#ifndef COMPACTION_RECLAIM_H
#define COMPACTION_RECLAIM_H

#include "compaction/compaction.h"
#include "compaction/flush.h"
#include "compaction/space.h"

/* What a write needs of the disk. `beside` is for one that is large beside a memtable. */
struct need {
    enum space_claim claim;
    uint64_t beside;
};

/* Set the first three fields and zero the rest. One thread at a time uses it. */
struct admission {
    struct store *store;
    struct flusher *flusher;
    struct compactor *compactor;
    struct backoff backoff;
    enum space_claim refused; /* the claim that the backoff is for */
};

bool admission_has_room(struct admission *admission, struct need need);

/* Flushes what is frozen, and compacts until there is room or nothing more to gain. Soon after a
 * refusal it repeats that instead, unless there are `new_deletes`. */
sks_status admission_make_room(struct admission *admission, struct need need, bool new_deletes);

#endif
