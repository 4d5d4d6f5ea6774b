/* How much memory is held, by use. A database has a account, whose entries also go into that of its
 * budget. It only counts: each part decides what to do without when its share is taken. */
#ifndef BASE_MEMORY_ACCOUNT_H
#define BASE_MEMORY_ACCOUNT_H

#include <stdatomic.h>

#include "base/bytes.h"

enum memory_use { MEMORY_MEMTABLES, MEMORY_INDEXES, MEMORY_FILTERS, MEMORY_USES };

/* Starts zeroed. */
struct memory_account {
    _Atomic size_t held[MEMORY_USES];
    struct memory_account *shared; /* the budget's, or NULL */
};

/* Changes one holder's entry from `*entry` to `bytes`. A NULL account counts nothing. */
static inline void memory_account_set(struct memory_account *account, enum memory_use use,
                                      size_t *entry, size_t bytes)
{
    for (; account != NULL; account = account->shared)
        atomic_fetch_add_explicit(&account->held[use], bytes - *entry, memory_order_relaxed);
    *entry = bytes;
}

static inline size_t memory_account_held(const struct memory_account *account, enum memory_use use)
{
    return atomic_load_explicit(&account->held[use], memory_order_relaxed);
}

#endif
