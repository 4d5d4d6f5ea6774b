/* These rules divide a disk so that its databases can always recover when it is full.
 *
 * A reserve is kept free: room for one step of compaction, and for the logs and flushes of deletes.
 * All the databases of this process that lie on one disk share one reserve, and only one step at a
 * time may use it. The allowance is how many bytes the newer runs of a database may hold. It is at
 * most half of the space that the oldest run and the reserve leave, so compaction works harder as
 * the disk fills.
 *
 * A put that finds less free space than the reserve waits for all the compaction that is worth
 * doing, and is refused only after that (reclaim.h). Deletes may use a part of the reserve, but not
 * the room for the step that frees their space. Range deletes may use the whole reserve.
 *
 * The reserve is not allocated, so another program can take that space.
 */
#ifndef COMPACTION_SPACE_H
#define COMPACTION_SPACE_H

#include "compaction/tenants.h"
#include "version/store.h"

/* The caller sets the first field and zeroes the rest. */
struct space {
    const struct directory *directory;
    struct tenant tenant;
    /* The size that the database would have if it took all the free space, and the size that all
     * the databases on the disk would have together. Both are 0 until they have been measured. */
    _Atomic uint64_t capacity, disk_capacity;
    /* The other databases need this room for a step, and their logs may grow by this much. */
    _Atomic uint64_t others_step_room, others_promised;
    /* The disk quota, if there is one, has been checked, and need not be checked again until the
     * database has grown to this size. */
    _Atomic uint64_t probed;
};

/* Tells the other databases on the disk what this database takes, and what its log may still take.
 * Returns the first of the two. */
uint64_t space_publish(struct store *store);

/* Returns the free bytes on the disk, and updates the capacity. */
uint64_t space_measure(struct store *store);

/* The remaining functions use the capacity as it was last measured. */

/* Returns the target size of each table in a database of `total_bytes`. The tables are few enough
 * to list in each manifest, and small enough to rewrite one by one. */
uint64_t target_table_size(const struct space *space, uint64_t total_bytes);

/* Returns the size below which the tables of newer runs are not worth cutting. */
uint64_t target_piece_size(const struct space *space, uint64_t table_size);

/* Returns the free space that the reserve holds for a step of this database. */
uint64_t space_step_room(const struct space *space, const struct version *version);

/* A batch has the class of the write in it that needs the most free space. */
enum write_class { WRITES_RANGES, WRITES_DELETES, WRITES_PUTS };

/* Returns how many bytes must be free before writes of this class are admitted. */
uint64_t space_reserve(const struct space *space, const struct version *version,
                       enum write_class writes);

/* Returns the allowance, which is never 0. */
uint64_t space_allowance(const struct space *space, const struct version *version);

/* The sizes that compaction aims at for one version. */
struct sizes {
    uint64_t table, piece, value_table;
    uint64_t small, small_values; /* Tables of keys and of values are joined below these sizes. */
    uint64_t reach; /* The bytes of its oldest run that a step may read, if not just one table. */
    uint64_t allowance;
};

struct sizes space_sizes(const struct space *space, const struct version *version);

#endif
