/* The map and the memtable under the scheduler. An argument selects tests by a pattern. */
#include "tests/memtable/map/scheduled.h"

#include "base/format/write.h"
#include "base/os/random.h"
#include "memtable/map/map.h"
#include "memtable/memtable.h"
#include "tests/memtable/map/caller.h"
#include "tests/support/support.h"

/* At rest, each level is in order, holds only live nodes, and is within the list's height. */
static void audit(struct skiplist *list)
{
    for (unsigned level = 0; level < SKIPLIST_LEVELS; level++) {
        const struct node *previous = NULL;
        for (struct node *node = list->head; node != NULL;) {
            const uintptr_t link = atomic_load(node_link(node, level));
            scheduler_demand(!link_is_marked(link), "a removed node is still linked");
            if (node != list->head) {
                scheduler_demand(level < atomic_load(&list->height), "the height is too low");
                scheduler_demand(previous == NULL || order_compare(&list->order, node_key(previous),
                                                                   node_key(node)) < 0,
                                 "a level is out of order");
                previous = node;
            }
            node = link_node(link);
        }
    }
}

/* ---- The map ---- */

struct race {
    void (*call)(struct caller *caller);
    int calls;
    struct caller callers[HISTORY_LANES];
};

static void make_calls(void *context, int thread)
{
    struct race *race = context;
    for (int i = 0; i < race->calls; i++) {
        race->call(&race->callers[thread]);
        if (random_next(&race->callers[thread].random) % 2 == 0)
            epoch_collect(); /* far more eagerly than the map would */
    }
}

static void race_on_map(uint64_t seed, int keys, void (*call)(struct caller *caller))
{
    static struct history history;
    history_reset(&history);
    sks_map *map;
    OK(sks_map_create(NULL, &map));
    uint64_t random = seed;
    struct race race = {.call = call, .calls = 1 + (int)(random_next(&random) % 5)};
    for (int lane = 0; lane < HISTORY_LANES; lane++)
        race.callers[lane] = (struct caller){.map = map,
                                             .history = &history,
                                             .lane = lane,
                                             .keys = keys,
                                             .random = random_next(&random)};
    struct caller *owner = &race.callers[SCHEDULER_THREADS];
    for (int key = 0; key < keys; key++)
        if (random_next(&random) % 3 > 0)
            caller_put(owner, key);

    scheduler_run(seed, 2 + (int)(random_next(&random) % 3), make_calls, &race);

    epoch_collect();
    audit(&map->list->list);
    caller_take_stock(owner);
    const int key = history_check(&history);
    if (key >= 0) {
        history_print(&history, key);
        scheduler_fail("not linearizable");
    }
    for (int lane = 0; lane < HISTORY_LANES; lane++) {
        scheduler_demand(race.callers[lane].fault == NULL, race.callers[lane].fault);
        caller_free(&race.callers[lane]);
    }
    sks_map_destroy(map);
}

static void churn(uint64_t seed)
{
    race_on_map(seed, 1 + (int)(seed % 3), caller_churn);
}

static void mix(uint64_t seed)
{
    race_on_map(seed, 2 + (int)(seed % (HISTORY_KEYS - 1)), caller_mix);
}

static void puts_and_removes_lose_nothing_and_touch_no_freed_node(void **state)
{
    scheduler_explore(100000, churn);
}

static void every_kind_of_call_keeps_its_promise(void **state)
{
    scheduler_explore(15000, mix);
}

static void a_seed_replays_its_schedule(void **state)
{
    const uint64_t digest = scheduler_explore(50, mix);
    assert_int_not_equal(scheduler_explore(50, churn), digest);
    assert_int_equal(scheduler_explore(50, mix), digest);
}

/* ---- The memtable ---- */

enum { WRITERS = SCHEDULER_THREADS - 1, BATCHES = 2 * WRITERS, BATCH_WRITES = 4 };
enum { WRITES = BATCHES * BATCH_WRITES };

/* The write with sequence `s` has the one-byte key `keys[s]`, and `s` as its value. */
struct filling {
    struct memtable *memtable;
    uint8_t keys[WRITES + 1];
    bool added[WRITES + 1];
    uint64_t rises;      /* About how many keys rise in a row. */
    uint64_t idle_steps; /* The scanner lets the queue grow for this long. */
    uint8_t encoded[BATCHES][BATCH_WRITES * 8];
    struct memtable_batch batches[BATCHES];
};

static void expect_write(const struct filling *filling, uint64_t sequence)
{
    const sks_slice key = slice_of(&filling->keys[sequence], 1);
    struct revision revision;
    scheduler_demand(
        memtable_get(filling->memtable, key, hash_secretly(key), sequence, &revision) &&
            revision.sequence == sequence && *slice_bytes(revision.value) == sequence,
        "a get missed an added write");
}

/* A scan is in order, and shows every write that was added before it began. */
static void expect_scan_of(const struct filling *filling, bool backward)
{
    bool owed[WRITES + 1];
    memcpy(owed, filling->added, sizeof owed);
    struct cursor *cursor = memtable_cursor(filling->memtable, WRITES);
    assert_non_null(cursor);
    int previous = backward ? UINT8_MAX + 1 : -1;
    for (sks_status status = cursor->type->seek(cursor, backward ? SKS_LE : SKS_GE, NULL);
         status == SKS_OK; status = cursor->type->step(cursor, backward)) {
        const int key = *slice_bytes(cursor->key);
        scheduler_demand(backward ? key < previous : key > previous, "a scan is out of order");
        previous = key;
        uint64_t newer = WRITES + 1;
        do {
            const uint64_t sequence = cursor->revision.sequence;
            scheduler_demand(sequence < newer && filling->keys[sequence] == key,
                             "a revision is out of place");
            owed[sequence] = false;
            newer = sequence;
        } while (cursor->type->older(cursor) == SKS_OK);
    }
    cursor->type->destroy(cursor);
    scheduler_demand(memchr(owed, true, sizeof owed) == NULL, "a scan missed an added write");
}

static void write_or_scan(void *context, int thread)
{
    struct filling *filling = context;
    if (thread == WRITERS) {
        for (int scan = 0; scan < 6; scan++) {
            for (uint64_t step = 0; step < filling->idle_steps; step++)
                (void)memtable_is_frozen(filling->memtable);
            expect_scan_of(filling, scan % 2 == 0);
        }
        return;
    }
    for (int index = thread; index < BATCHES; index += WRITERS) {
        const struct memtable_batch *batch = &filling->batches[index];
        const bool wants_linking = memtable_add(filling->memtable, batch);
        memset(&filling->added[batch->sequence], true, BATCH_WRITES);
        if (wants_linking && thread == 0) /* This writer also stands in for the pool. */
            memtable_link_queued(filling->memtable);
        for (uint64_t i = BATCH_WRITES; i-- > 0;)
            expect_write(filling, batch->sequence + i);
    }
}

/* Where keys mostly rise within a writer, it starts from its finger. Other keys are queued. */
static void reserve_batch(struct filling *filling, int index, uint64_t keys, uint64_t *random)
{
    uint8_t *end = filling->encoded[index];
    const uint8_t first = (uint8_t)(1 + index * BATCH_WRITES);
    uint64_t key = index < WRITERS ? 0 : filling->keys[first - 1 - (WRITERS - 1) * BATCH_WRITES];
    for (int i = 0; i < BATCH_WRITES; i++) {
        const uint8_t sequence = (uint8_t)(first + i);
        key += random_next(random) % filling->rises == 0 ? random_next(random) % keys
                                                         : random_next(random) % 4;
        filling->keys[sequence] = (uint8_t)(key % keys);
        end = write_store(end, &(struct write){.kind = WRITE_PUT,
                                               .key = slice_of(&filling->keys[sequence], 1),
                                               .value = slice_of(&sequence, 1)});
    }
    struct memtable_batch *batch = &filling->batches[index];
    const size_t size = (size_t)(end - filling->encoded[index]);
    assert_true(memtable_measure(batch, &memtable_list(filling->memtable)->order,
                                 slice_of(filling->encoded[index], size)));
    assert_true(memtable_fits(filling->memtable, batch));
    OK(memtable_prepare(filling->memtable, batch, first));
    memtable_reserve(filling->memtable, batch);
}

static void fill(uint64_t seed)
{
    uint64_t random = seed;
    const struct order order = {.hashable = seed % 3 > 0};
    const struct memtable_batch none = {0};
    struct filling filling = {.memtable = memtable_create(&order, NULL, 4096, &none)};
    assert_non_null(filling.memtable);
    const uint64_t keys = UINT64_C(1) << random_next(&random) % 7;
    filling.rises = random_next(&random) % 2 == 0 ? 8 : 1;
    filling.idle_steps = random_next(&random) % 2 * (random_next(&random) % 200);
    for (int index = 0; index < BATCHES; index++)
        reserve_batch(&filling, index, keys, &random);

    scheduler_run(seed, SCHEDULER_THREADS, write_or_scan, &filling);

    audit(memtable_list(filling.memtable));
    expect_scan_of(&filling, false);
    for (uint64_t sequence = 1; sequence <= WRITES; sequence++)
        expect_write(&filling, sequence);
    memtable_release(filling.memtable);
}

static void parallel_memtable_writers_lose_no_revision(void **state)
{
    scheduler_explore(5000, fill);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(puts_and_removes_lose_nothing_and_touch_no_freed_node),
        cmocka_unit_test(every_kind_of_call_keeps_its_promise),
        cmocka_unit_test(a_seed_replays_its_schedule),
        cmocka_unit_test(parallel_memtable_writers_lose_no_revision),
    };
    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
