/* The keys and values of the workload. A key is known by its number, and a value by a 64-bit stamp
 * from which all of its bytes follow. */
#ifndef TESTS_POWER_ENTRY_H
#define TESTS_POWER_ENTRY_H

#include <skipstone/base.h>

enum { KEY_COUNT = 8192, MIN_VALUE_SIZE = 8, MAX_VALUE_SIZE = 2 << 20 };

/* The stamp of a key that has no value. */
#define ABSENT ((uint64_t)0)

struct key {
    char text[16];
};

/* Keys sort by their numbers. The result points into `key`. */
sks_slice key_of(uint32_t number, struct key *key);

/* A new stamp for a value of `size` bytes. */
uint64_t new_stamp(uint64_t *random, uint32_t size);

/* The result lasts until the next call of this function or of stamp_of(). */
sks_slice value_of(uint64_t stamp);

/* These two undo key_of() and value_of(). Any other bytes are a fault of the database. */
uint32_t number_of(sks_slice key);
uint64_t stamp_of(sks_slice value);

#endif
