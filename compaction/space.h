/* These rules divide the disk so that a database can always recover from a full disk.
 *
 * A reserve is kept free: room for one step of compaction, and for the logs and flushes of deletes.
 * The allowance is how many bytes the newer runs may hold. It is at most half of the space that the
 * oldest run and the reserve leave, so compaction works harder as the disk fills.
 *
 * A put that finds less free space than the reserve waits for all the compaction that is worth
 * doing, and is refused only after that. Deletes may use a part of the reserve, but not the room
 * for the step that frees their space. Range deletes may use the whole reserve.
 *
 * The reserve is not allocated, so another program can take that space.
 */
#ifndef COMPACTION_SPACE_H
#define COMPACTION_SPACE_H

#include "version/store.h"

/* The caller sets the first field and zeroes the rest. */
struct space {
    const struct directory *directory;
    /* The size that the database would have if it took all the free space. 0 until that has been
     * measured. */
    _Atomic uint64_t capacity;
    /* The disk quota, if there is one, has been checked, and need not be checked again until the
     * database has grown to this size. */
    _Atomic uint64_t probed;
};

static inline uint64_t space_capacity(const struct space *space)
{
    const uint64_t capacity = space->capacity;
    return capacity != 0 ? capacity : UINT64_MAX / 2;
}

/* Returns the free bytes on the disk, and updates the capacity. */
uint64_t space_measure(struct store *store);

/* The remaining functions use the capacity as it was last measured. */

/* Returns the target size of each table in a database of `total_bytes`. The tables are few enough
 * to list in each manifest, and small enough to rewrite one by one. */
uint64_t target_table_size(const struct space *space, uint64_t total_bytes);

/* Returns the size below which the tables of newer runs are not worth cutting. */
uint64_t target_piece_size(const struct space *space, uint64_t table_size);

/* Returns how many bytes of its oldest run a step may read. A step may always read one table. */
uint64_t space_reach(const struct space *space, const struct version *version);

/* A batch has the class of the write in it that needs the most free space. */
enum write_class { WRITES_RANGES, WRITES_DELETES, WRITES_PUTS };

/* Returns how many bytes must be free before writes of this class are admitted. */
uint64_t space_reserve(const struct space *space, const struct version *version,
                       enum write_class writes);

/* Returns the allowance, which is never 0. */
uint64_t space_allowance(const struct space *space, const struct version *version);

/* Returns whether the disk has room for this many steps at once. */
bool space_fits_steps(const struct space *space, const struct version *version, size_t steps);

#endif
