/* Seeded choices. */
#ifndef TESTS_FAULTS_CHANCE_H
#define TESTS_FAULTS_CHANCE_H

#include "base/os/random.h"

static inline unsigned below(uint64_t *random, size_t limit)
{
    return limit > 0 ? (unsigned)(random_next(random) % limit) : 0;
}

static inline bool one_in(uint64_t *random, size_t count)
{
    return below(random, count) == 0;
}

#endif
