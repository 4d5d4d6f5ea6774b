/* A memory budget, and how it is shared out among its databases.
 *
 *   6/16  memtables             when half is being written to, the fullest is flushed early; when
 *                               all is taken, a writer flushes its own before it goes on
 *   5/16  indexes and filters   a table that finds no room reads its index in parts, and does
 *                               without its filter (sstable/table_index.h)
 *   1/16  the row cache         one for all
 *   4/16  flush and compaction  not counted, but kept small: fewer keys to a table, one step at a
 *                               time
 *
 * Its mutex comes before the pool's, and after all others.
 */
#ifndef DB_RUNTIME_BUDGET_H
#define DB_RUNTIME_BUDGET_H

#include "db/runtime/pool.h"
#include "version/store.h"

/* A database's place in a budget. Starts zeroed, and stays so without one. */
struct membership {
    sks_budget *budget;
    struct job *flushing;
    atomic_bool asked;               /* to flush its active memtable */
    _Atomic size_t active;           /* the memory of that memtable, if it is worth a flush */
    struct membership *next, **link; /* under the budget's mutex */
};

/* Fits a store that is not open yet to the budget, and takes a reference to that. */
sks_status budget_join(sks_budget *budget, struct membership *member, struct store *store,
                       struct job *flushing);

/* Call the first at the close, and the second when the store holds no more memory. */
void budget_leave(struct membership *member);
void budget_release(struct membership *member);

/* How many steps of compaction a database may take at once. */
unsigned budget_steps(const struct membership *member);

/* Hears that the active memtable, or NULL, has taken more memory or has changed. */
void budget_note_active(struct membership *member, const struct memtable *memtable);

/* Whether the budget has chosen this database's active memtable for an early flush. */
static inline bool budget_asks_for_flush(const struct membership *member)
{
    return member->asked;
}

/* Whether a writer must flush before it goes on. */
bool budget_is_overdrawn(const struct membership *member);

#endif
