/* A memory budget is shared by several databases, and is divided by use:
 *
 *   6/16  memtables             When the active memtables take half of this share, the fullest is
 *                               flushed early. When the whole share is taken, a writer flushes its
 *                               own memtable before it goes on.
 *   5/16  table metadata        Indexes, filters and codebooks. A table that finds no room reads
 *                               its index in parts, and does without its filter.
 *   1/16  the row cache         All the databases use one cache.
 *   4/16  flush and compaction  This memory is not counted, but is kept small: a table has fewer
 *                               keys, and a database runs fewer steps at a time.
 *
 * The budget's mutex is taken before the pool's mutex, and after all other locks.
 */
#ifndef DB_RUNTIME_BUDGET_H
#define DB_RUNTIME_BUDGET_H

#include "db/runtime/pool.h"
#include "version/store.h"

/* A database's place in a budget. The struct starts zeroed, and stays so if there is no budget. */
struct membership {
    sks_budget *budget;
    struct job *flushing;
    atomic_bool asked; /* The budget has asked the database to flush its active memtable. */
    /* The memory of the active memtable, if the memtable is large enough to flush. */
    _Atomic size_t active;
    struct membership *next, **link; /* Guarded by the budget's mutex. */
};

/* Adjusts the settings of a store that is not open yet to the budget, and takes a reference to the
 * budget. */
sks_status budget_join(sks_budget *budget, struct membership *member, struct store *store,
                       struct job *flushing);

/* Call budget_leave() at the close. Call the second function once the store holds no more
 * memory. */
void budget_leave(struct membership *member);
void budget_release(struct membership *member);

/* Returns how many compaction steps the database may run at once. */
unsigned budget_steps(const struct membership *member);

/* Tells the budget that the active memtable has grown or has been replaced. `active` may be
 * NULL. */
void budget_note_active(struct membership *member, const struct memtable *memtable);

/* Returns whether the budget has chosen this database's active memtable for an early flush. */
static inline bool budget_asks_for_flush(const struct membership *member)
{
    return member->asked;
}

/* Returns whether a writer must flush before it goes on. */
bool budget_is_overdrawn(const struct membership *member);

#endif
