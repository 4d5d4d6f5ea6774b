/* How the disk is shared out, so that a full one is no dead end.
 *
 * A reserve is kept free: room for one step of compaction, and for the logs and flushes of deletes.
 * Of what the oldest run and the reserve leave, half is the allowance of the newer runs, so
 * compaction works harder as the disk fills. A put that finds less than the reserve waits for all
 * the compaction that is worth doing, and is refused only after that. Deletes may use a part of the
 * reserve, but not the room for the step that gives them effect. Range deletes may use it all.
 *
 * The reserve is not held, so another program can take it.
 */
#ifndef COMPACTION_SPACE_H
#define COMPACTION_SPACE_H

#include "version/store.h"

/* Set the first field and zero the rest. */
struct space {
    const struct directory *directory;
    /* The size that the database would have if it took all the free space, or 0 if not measured. */
    _Atomic uint64_t capacity;
    _Atomic uint64_t probed; /* A database of up to this size is known to fit in any quota. */
};

static inline uint64_t space_capacity(const struct space *space)
{
    const uint64_t capacity = space->capacity;
    return capacity != 0 ? capacity : UINT64_MAX / 2;
}

/* Returns the free bytes, and notes the capacity that follows from them. */
uint64_t space_measure(struct store *store);

/* The rest go by the capacity as last measured. */

/* The size of the tables in a database of `total_bytes`: few enough to list, and small enough to
 * rewrite one by one. */
uint64_t target_table_size(const struct space *space, uint64_t total_bytes);

/* The size below which the tables of newer runs are not worth cutting. */
uint64_t target_piece_size(const struct space *space, uint64_t table_size);

/* How much of its oldest run a step may take, beyond one table. */
uint64_t space_reach(const struct space *space, const struct version *version);

/* The most demanding writes in a batch. */
enum write_class { WRITES_RANGES, WRITES_DELETES, WRITES_PUTS };

/* What must be free before such writes go into a memtable. */
uint64_t space_reserve(const struct space *space, const struct version *version,
                       enum write_class writes);

/* The bytes that the newer runs may hold before shards are merged: never 0. */
uint64_t space_allowance(const struct space *space, const struct version *version);

/* Whether the disk has room for so many steps at once. */
bool space_fits_steps(const struct space *space, const struct version *version, size_t steps);

#endif
