/* A record of concurrent calls on a map, and the check that it is linearizable.
 *
 * Every call is written down as events on single keys: "at one instant between `start` and `end`,
 * the key held `before` and was left holding `after`". A history is linearizable exactly if each
 * key's own is. Navigation fits the same form: it read or removed the entry that it returned, and
 * found each key that it passed over absent at some instant.
 */
#ifndef TESTS_MEMTABLE_MAP_HISTORY_H
#define TESTS_MEMTABLE_MAP_HISTORY_H

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

enum { HISTORY_LANES = 5, HISTORY_KEYS = 6, HISTORY_EVENTS = 2048 };

/* Any other number is a value. ANY is a `before` that was not seen, or an `after` that is the same
 * as before. */
enum { ABSENT = 0, ANY = -1 };

struct event {
    uint64_t start, end;
    int32_t before, after;
};

/* Each thread writes its own lane. Every key starts absent. */
struct history {
    _Atomic uint64_t clock;
    struct track {
        uint16_t count;
        struct event events[HISTORY_EVENTS];
    } tracks[HISTORY_KEYS][HISTORY_LANES];
};

void history_reset(struct history *history);

static inline uint64_t history_tick(struct history *history)
{
    return atomic_fetch_add(&history->clock, 1);
}

void history_add(struct history *history, int lane, int key, struct event event);

/* Returns a key whose events fit no order, or -1. */
int history_check(const struct history *history);

/* Prints a key's events to standard error. */
void history_print(const struct history *history, int key);

#endif
