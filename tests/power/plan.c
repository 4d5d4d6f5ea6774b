#include "plan.h"

#include "entry.h"
#include "harness.h"

/* `weight` is how often the kind is drawn, relative to the others. */
static const struct {
    const char *name;
    uint32_t weight, max_changes;
} kinds[STEP_KIND_COUNT] = {
    [STEP_WRITE] = {"write", 1400, 1},
    [STEP_COMPARE_AND_SWAP] = {"compare-and-swap", 60, 1},
    [STEP_BATCH] = {"batch", 300, 60},
    [STEP_TRANSACTION] = {"transaction", 150, 12},
    [STEP_BULK_LOAD] = {"bulk load", 3, MAX_CHANGES},
    [STEP_SYNC] = {"sync", 6, 0},
    [STEP_FLUSH] = {"flush", 3, 0},
    [STEP_COMPACT] = {"compact", 2, 0},
    [STEP_BACKUP] = {"backup", 2, 0},
    [STEP_REOPEN] = {"reopen", 3, 0},
    [STEP_WRITEBACK] = {"writeback", 20, 0},
};

static enum step_kind draw_kind(uint64_t *random)
{
    uint32_t total = 0;
    for (size_t kind = 0; kind < STEP_KIND_COUNT; kind++)
        total += kinds[kind].weight;
    enum step_kind kind = STEP_WRITE;
    for (uint32_t rest = random_below(random, total); rest >= kinds[kind].weight; kind++)
        rest -= kinds[kind].weight;
    return kind;
}

/* Most values are small. A few span many pages, and a very few are larger than the memtable. */
static uint32_t draw_value_size(uint64_t *random)
{
    const uint32_t rarity = random_below(random, 10000);
    const uint32_t limit = rarity < 2 ? MAX_VALUE_SIZE : rarity < 50 ? 64 << 10 : 400;
    return MIN_VALUE_SIZE + random_below(random, limit - MIN_VALUE_SIZE + 1);
}

static struct change draw_change(uint64_t *random, enum step_kind kind)
{
    const uint32_t key = random_below(random, KEY_COUNT);
    const uint32_t percentile = random_below(random, 100);
    if (kind == STEP_BULK_LOAD || percentile < 85)
        return (struct change){SKS_WRITE_PUT, key, key + 1,
                               new_stamp(random, draw_value_size(random))};
    if (kind == STEP_COMPARE_AND_SWAP || percentile < 99)
        return (struct change){SKS_WRITE_DELETE, key, key + 1, ABSENT};
    const uint32_t max_length = random_below(random, 50) == 0 ? KEY_COUNT / 4 : 40;
    const uint32_t end = key + 1 + random_below(random, max_length);
    return (struct change){SKS_WRITE_DELETE_RANGE, key, end < KEY_COUNT ? end : KEY_COUNT, ABSENT};
}

/* A bulk load in ascending order takes another path through the library than one out of order. */
static void make_keys_ascend(uint64_t *random, struct step *step)
{
    const uint32_t first = random_below(random, KEY_COUNT - MAX_CHANGES);
    for (uint32_t i = 0; i < step->change_count; i++) {
        step->changes[i].first = first + i;
        step->changes[i].end = first + i + 1;
    }
}

/* Under these seeds the writer seldom syncs or pauses, so that its logs are recycled. */
static bool is_brisk(uint64_t seed)
{
    return seed % 3 == 0;
}

void plan_step(uint64_t seed, uint64_t number, struct step *step)
{
    uint64_t random = next_random(&seed) ^ next_random(&number);
    const bool may_be_durable = !is_brisk(seed) || random_below(&random, 40) == 0;
    /* Under some seeds the syncs come in quick succession, and under others they are rare. */
    const uint32_t commits_per_sync = 4U << 2 * random_below(&seed, 5);
    step->flags = 0;
    do
        step->kind = draw_kind(&random);
    while (!may_be_durable && step_is_durable(step));
    const uint32_t max_changes = kinds[step->kind].max_changes;
    if (may_be_durable && max_changes > 0 && random_below(&random, commits_per_sync) == 0)
        step->flags = SKS_SYNC;
    step->random = next_random(&random);
    /* A commit that can hold several changes may also be empty, and must then still sync. */
    step->change_count = max_changes > 1 ? random_below(&random, max_changes + 1) : max_changes;
    for (size_t i = 0; i < step->change_count; i++)
        step->changes[i] = draw_change(&random, step->kind);
    if (step->kind == STEP_BULK_LOAD && random_below(&random, 2) == 0)
        make_keys_ascend(&random, step);
}

bool step_is_durable(const struct step *step)
{
    return step->flags == SKS_SYNC || step->kind == STEP_BULK_LOAD || step->kind == STEP_SYNC ||
           step->kind == STEP_FLUSH || step->kind == STEP_COMPACT || step->kind == STEP_REOPEN;
}

const char *step_name(const struct step *step)
{
    return kinds[step->kind].name;
}

/* The memtables are small, so that most cuts find a flush or a compaction under way. */
sks_options plan_options(uint64_t seed, uint64_t random)
{
    sks_options options = {.create_if_missing = true, .memtable_size = 128 << 10};
    if (is_brisk(seed))
        return options;
    options.no_mmap = random_below(&random, 2) == 0;
    options.no_compression = random_below(&random, 8) == 0;
    options.memtable_size = (size_t)64 << 10 << 2 * random_below(&random, 4);
    options.kept_log_size = random_below(&random, 4) == 0 ? 2 * options.memtable_size : 0;
    return options;
}
