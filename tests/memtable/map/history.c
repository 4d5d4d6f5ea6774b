#include "tests/memtable/map/history.h"

#include <assert.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

enum { PREFIXES_MAX = 4096 };

/* Where some legal order of a key's first events leads: how many it took from each lane, and the
 * value that it left. Orders that lead to the same place need following only once. */
struct prefix {
    uint16_t taken[HISTORY_LANES];
    int32_t value;
};

struct frontier {
    size_t count;
    struct prefix prefixes[PREFIXES_MAX];
};

void history_reset(struct history *history)
{
    atomic_store(&history->clock, 0);
    for (int key = 0; key < HISTORY_KEYS; key++)
        for (int lane = 0; lane < HISTORY_LANES; lane++)
            history->tracks[key][lane].count = 0;
}

void history_add(struct history *history, int lane, int key, struct event event)
{
    struct track *track = &history->tracks[key][lane];
    assert(track->count < HISTORY_EVENTS);
    track->events[track->count++] = event;
}

static void frontier_add(struct frontier *frontier, const struct prefix *prefix)
{
    for (size_t i = 0; i < frontier->count; i++)
        if (frontier->prefixes[i].value == prefix->value &&
            memcmp(frontier->prefixes[i].taken, prefix->taken, sizeof prefix->taken) == 0)
            return;
    assert(frontier->count < PREFIXES_MAX);
    frontier->prefixes[frontier->count++] = *prefix;
}

/* An event may come next if it fits the value, and no event still to come ended before it began. */
static void extend(const struct track *tracks, const struct prefix *prefix, struct frontier *next)
{
    uint64_t first_end = UINT64_MAX;
    for (int lane = 0; lane < HISTORY_LANES; lane++)
        if (prefix->taken[lane] < tracks[lane].count &&
            tracks[lane].events[prefix->taken[lane]].end < first_end)
            first_end = tracks[lane].events[prefix->taken[lane]].end;
    for (int lane = 0; lane < HISTORY_LANES; lane++) {
        if (prefix->taken[lane] == tracks[lane].count)
            continue;
        const struct event *event = &tracks[lane].events[prefix->taken[lane]];
        if (event->start > first_end || (event->before != ANY && event->before != prefix->value))
            continue;
        struct prefix longer = *prefix;
        longer.taken[lane]++;
        longer.value = event->after != ANY ? event->after : prefix->value;
        frontier_add(next, &longer);
    }
}

static bool is_linearizable(const struct track *tracks)
{
    struct frontier frontiers[2];
    frontiers[0].count = 1;
    frontiers[0].prefixes[0] = (struct prefix){.value = ABSENT};
    size_t total = 0;
    for (int lane = 0; lane < HISTORY_LANES; lane++)
        total += tracks[lane].count;
    for (size_t length = 0; length < total; length++) {
        const struct frontier *now = &frontiers[length % 2];
        struct frontier *next = &frontiers[1 - length % 2];
        next->count = 0;
        for (size_t i = 0; i < now->count; i++)
            extend(tracks, &now->prefixes[i], next);
    }
    return frontiers[total % 2].count > 0;
}

int history_check(const struct history *history)
{
    for (int key = 0; key < HISTORY_KEYS; key++)
        if (!is_linearizable(history->tracks[key]))
            return key;
    return -1;
}

void history_print(const struct history *history, int key)
{
    (void)fprintf(stderr, "key %d (%d is absent, %d is any value)\n", key, ABSENT, ANY);
    for (int lane = 0; lane < HISTORY_LANES; lane++) {
        const struct track *track = &history->tracks[key][lane];
        for (const struct event *at = track->events; at < track->events + track->count; at++)
            (void)fprintf(stderr, "  lane %d, %" PRIu64 " to %" PRIu64 ": %d -> %d\n", lane,
                          at->start, at->end, (int)at->before, (int)at->after);
    }
}
