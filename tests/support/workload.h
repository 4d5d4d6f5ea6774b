/* Workloads of numbered entries, whose values follow from their numbers and do not compress. */
#ifndef TESTS_SUPPORT_WORKLOAD_H
#define TESTS_SUPPORT_WORKLOAD_H

#include "tests/support/support.h"

sks_slice key_of(uint64_t number); /* the result stays valid as for text() */

/* Fills `value` with the bytes that belong to `seed`, and returns them. */
sks_slice noise(sks_buffer *value, uint64_t seed, size_t size);

/* Each takes the numbers from `from` up to, but not including, `to`. */
void put_entries(sks_db *db, uint64_t from, uint64_t to, size_t value_size);
void delete_entries(sks_db *db, uint64_t from, uint64_t to);
void expect_entries(sks_db *db, uint64_t from, uint64_t to, size_t value_size);

/* After take_control(), idle() advances the clock, and runs the background jobs as often as their
 * threads would wake. */
enum { TICK_MS = 200 };
void idle(sks_db *db, int64_t ms);

#endif
