/* The store is a database's data, in memory and on disk. Commits, flushes, compactions and reads
 * all work on the store. Each part belongs to the file of the same name, and is used through that
 * file's functions.
 *
 * Locks are taken in this order: admission, then the flusher or the compactor, then the version
 * set. The commit lock may follow admission. After any of those, one of the remaining locks may be
 * taken.
 */
#ifndef VERSION_STORE_H
#define VERSION_STORE_H

#include "sstable/row_cache.h"
#include "sstable/symbols/codebook_cache.h"
#include "version/events.h"
#include "version/snapshots.h"
#include "version/version_set.h"

struct store {
    struct superversions superversions;
    struct sequencer sequencer;
    struct directory directory;
    struct snapshots snapshots;
    struct log_set log_set;
    struct version_set version_set;
    struct arena_pool arenas;
    struct row_cache rows;
    struct events events;
    struct memory_account account;
    struct counters counters;
    struct codebook_cache codebooks;
    /* These two belong to compaction/space.h and compaction/trainer.h. */
    struct space *space;
    struct trainer *trainer;
};

#endif
