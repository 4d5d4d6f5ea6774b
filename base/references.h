/* Reference counts. */
#ifndef BASE_REFERENCES_H
#define BASE_REFERENCES_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

#include "base/assert.h"

/* The caller already holds the object, so there is nothing to order. */
static inline void reference_take(_Atomic size_t *count)
{
    const size_t before = atomic_fetch_add_explicit(count, 1, memory_order_relaxed);
    assert(before > 0);
    (void)before;
}

/* True for the last holder. Acquire and release: it sees all that the others did before it frees
 * the object. */
static inline bool reference_drop(_Atomic size_t *count)
{
    const size_t before = atomic_fetch_sub_explicit(count, 1, memory_order_acq_rel);
    assert(before > 0);
    return before == 1;
}

#endif
