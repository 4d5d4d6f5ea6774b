/* Reference counts. */
#ifndef BASE_REFERENCES_H
#define BASE_REFERENCES_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>

/* The caller already holds the object, so there is nothing to order. */
static inline void reference_take(_Atomic size_t *count)
{
    atomic_fetch_add_explicit(count, 1, memory_order_relaxed);
}

/* True for the last holder. Acquire and release: it sees all that the others did before it frees
 * the object. */
static inline bool reference_drop(_Atomic size_t *count)
{
    return atomic_fetch_sub_explicit(count, 1, memory_order_acq_rel) == 1;
}

#endif
