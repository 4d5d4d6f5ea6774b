/* One thread's random calls on a shared map of a few keys, each recorded in a history. No value is
 * stored twice. */
#ifndef TESTS_MEMTABLE_MAP_CALLER_H
#define TESTS_MEMTABLE_MAP_CALLER_H

#include "skipstone/map.h"
#include "tests/memtable/map/history.h"

struct caller {
    /* Set these, and zero the rest. */
    sks_map *map;
    struct history *history;
    int lane, keys;
    uint64_t random;

    const char *fault; /* a wrong answer that needs no history to see, or NULL */
    int32_t values_made, last_seen[HISTORY_KEYS];
    uint64_t start;
    sks_buffer key_out, value_out;
};

void caller_put(struct caller *caller, int key);
void caller_remove(struct caller *caller, int key);
void caller_get(struct caller *caller, int key);

/* A random put or remove; or a random call of any kind, on the map or on a view of it. */
void caller_churn(struct caller *caller);
void caller_mix(struct caller *caller);

/* While no other thread calls: gets every key, and checks the map's size against them. */
void caller_take_stock(struct caller *caller);

void caller_free(struct caller *caller);

#endif
