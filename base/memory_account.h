/* A memory account counts the bytes that a database holds, by their use. What is entered in a
 * database's account is also entered in the account of its budget. An account enforces nothing:
 * each part of the engine decides what to give up when its share is used up. */
#ifndef BASE_MEMORY_ACCOUNT_H
#define BASE_MEMORY_ACCOUNT_H

#include <stdatomic.h>

#include "base/bytes.h"

enum memory_use { MEMORY_MEMTABLES, MEMORY_INDEXES, MEMORY_FILTERS, MEMORY_USES };

/* Starts zeroed. */
struct memory_account {
    _Atomic size_t held[MEMORY_USES];
    struct memory_account *shared; /* The budget's account, or NULL. */
    _Atomic size_t databases;      /* In a budget's account, the number of open databases. */
};

/* Each holder of memory keeps its own amount in `*entry`. This changes that amount to `bytes`, and
 * adjusts the account by the difference. The account may be NULL. */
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
