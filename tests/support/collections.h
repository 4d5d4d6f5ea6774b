/* Counts the steps of garbage collection (compaction/garbage.h), so that a test can show that its
 * workload reaches each kind. A program that uses this file depends on `collections_dep`. */
#ifndef TESTS_SUPPORT_COLLECTIONS_H
#define TESTS_SUPPORT_COLLECTIONS_H

#include <stdint.h>

struct collections {
    uint64_t drops;    /* Steps whose value tables held nothing live. */
    uint64_t rewrites; /* Steps that copied the live values of one value table. */
    uint64_t joins;    /* Steps that copied the live values of several value tables. */
};

/* Returns the steps that have begun since the previous call. */
struct collections collections_take(void);

#endif
