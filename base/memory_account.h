/* How much memory is held, by use. A database has a ledger, whose entries also go into that of its
 * budget. It only counts: each part decides what to do without when its share is taken. */
#ifndef BASE_MEMORY_ACCOUNT_H
#define BASE_MEMORY_ACCOUNT_H

#include <stdatomic.h>

#include "base/bytes.h"

enum memory_use { MEMORY_MEMTABLES, MEMORY_INDEXES, MEMORY_FILTERS, MEMORY_USES };

/* Starts zeroed. */
struct ledger {
    _Atomic size_t held[MEMORY_USES];
    struct ledger *shared; /* the budget's, or NULL */
};

/* Changes one holder's entry from `*entry` to `bytes`. A NULL ledger counts nothing. */
static inline void ledger_enter(struct ledger *ledger, enum memory_use use, size_t *entry,
                                size_t bytes)
{
    for (; ledger != NULL; ledger = ledger->shared)
        atomic_fetch_add_explicit(&ledger->held[use], bytes - *entry, memory_order_relaxed);
    *entry = bytes;
}

static inline size_t ledger_held(const struct ledger *ledger, enum memory_use use)
{
    return atomic_load_explicit(&ledger->held[use], memory_order_relaxed);
}

#endif
