/* Maps and views written as text, such as "a=1 b=2". */
#ifndef TESTS_MEMTABLE_MAP_FIXTURE_H
#define TESTS_MEMTABLE_MAP_FIXTURE_H

#include "skipstone/map.h"
#include "tests/support/support.h"

#define SLICE(string) (&(sks_slice){string, sizeof(string) - 1})

sks_map *map_of(const char *entries);
sks_map *ordered_map_of(const sks_comparator *order, const char *entries);

/* A view as an interval in the direction of `map`: "[b,d)", "(b,]", or "[,]-" to reverse it. */
sks_status try_view(sks_map *map, const char *interval, sks_map **view);
sks_map *view_of(sks_map *map, const char *interval);

/* Checks a walk in each direction, and the size. */
void expect_entries(sks_map *map, const char *entries);

void expect_slice(sks_slice slice, const char *expected);
void expect_buffer(const sks_buffer *buffer, const char *expected); /* and its terminator */

/* A source for sks_map_build(), whose context points to a pointer to the text. */
sks_status next_of_text(void *context, sks_slice *key, sks_slice *value);

/* An updater that stores the slice that is its context, or removes the key if that is NULL. */
sks_map_action store_context(void *context, const sks_slice *current, sks_slice *next);

#endif
