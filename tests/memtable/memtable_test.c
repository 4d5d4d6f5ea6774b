#include "tests/support/support.h"

#include <pthread.h>

#include "base/hash.h"
#include "base/os/random.h"
#include "memtable/estimate.h"
#include "memtable/memtable.h"
#include "memtable/points.h"

static const struct order bytewise = {.hashable = true};

/* One write that has its room, and is not added yet. */
struct pending {
    uint8_t bytes[128];
    struct memtable_batch batch;
};

static void measure(struct pending *pending, const struct order *order, struct write write)
{
    const uint8_t *end = write_store(pending->bytes, &write);
    assert_true(memtable_measure(&pending->batch, order,
                                 slice_of(pending->bytes, (size_t)(end - pending->bytes))));
}

static void reserve(struct memtable *memtable, struct pending *pending, struct write write,
                    uint64_t sequence)
{
    measure(pending, &memtable_list(memtable)->order, write);
    assert_true(memtable_fits(memtable, &pending->batch));
    OK(memtable_prepare(memtable, &pending->batch, sequence));
    memtable_reserve(memtable, &pending->batch);
}

static void add(struct memtable *memtable, sks_slice key, sks_slice value, uint64_t sequence)
{
    struct pending pending;
    reserve(memtable, &pending, (struct write){WRITE_PUT, key, value, 0}, sequence);
    memtable_add(memtable, &pending.batch);
}

static struct memtable *create(const struct order *order, size_t size)
{
    struct memtable *memtable = memtable_create(order, NULL, size, &(struct memtable_batch){0});
    EXPECT(memtable != NULL, "no memory");
    return memtable;
}

static uint64_t sequence_at(struct memtable *memtable, sks_slice key, uint64_t ceiling)
{
    struct revision revision;
    return memtable_get(memtable, key, hash_secretly(key), ceiling, &revision) ? revision.sequence
                                                                               : 0;
}

static void revisions_added_out_of_order_are_read_by_sequence(void **state)
{
    enum { COUNT = 500 };
    static struct pending pending[COUNT];
    struct memtable *memtable = create(&bytewise, 1 << 20);
    for (uint64_t i = 0; i < COUNT; i++)
        reserve(memtable, &pending[i],
                (struct write){WRITE_PUT, sks_text("k"), text("%d", (int)i), 0}, 2 * i + 2);
    for (size_t i = 0; i < COUNT; i++)
        memtable_add(memtable, &pending[i * 263 % COUNT].batch);
    for (uint64_t ceiling = 0; ceiling <= 2 * COUNT + 1; ceiling++)
        assert_int_equal(sequence_at(memtable, sks_text("k"), ceiling), ceiling / 2 * 2);
    memtable_release(memtable);
}

static void old_revision_of_a_hot_key_is_a_few_jumps_away(void **state)
{
    struct memtable *memtable = create(&bytewise, 16 << 20);
    for (uint64_t sequence = 1; sequence <= 150000; sequence++)
        add(memtable, sks_text("hot"), sks_text("v"), sequence);
    for (uint64_t ceiling = 1; ceiling < 150000; ceiling += 4999) {
        unsigned hops = 0;
        struct record *record = atomic_load(&node_next(memtable_list(memtable)->head)->value);
        for (; record->sequence > ceiling; hops++)
            record = record->jump->sequence > ceiling ? record->jump : atomic_load(&record->older);
        assert_in_range(hops, 1, 3 * 18);
        assert_int_equal(sequence_at(memtable, sks_text("hot"), ceiling), ceiling);
    }
    memtable_release(memtable);
}

static void hash_index_and_list_give_the_same_answers(void **state)
{
    struct memtable *indexed = create(&bytewise, 1 << 20);
    struct memtable *plain = create(&(struct order){0}, 1 << 20);
    uint64_t random = 3;
    for (uint64_t sequence = 1; sequence <= 5000; sequence++) {
        const sks_slice key = text("%d", (int)(random_next(&random) % 4000));
        add(indexed, key, key, sequence);
        add(plain, key, key, sequence);
    }
    size_t found = 0;
    for (int i = 0; i < 4000; i++) {
        const uint64_t sequence = sequence_at(indexed, text("%d", i), 4000);
        assert_int_equal(sequence, sequence_at(plain, text("%d", i), 4000));
        found += sequence != 0;
    }
    assert_in_range(found, 2000, 3000);
    memtable_release(indexed);
    memtable_release(plain);
}

static void cursor_hides_keys_above_its_ceiling_in_both_directions(void **state)
{
    struct memtable *memtable = create(&bytewise, 1 << 20);
    for (int i = 0; i < 2000; i++) /* the even keys, then the odd ones */
        add(memtable, text("%04d", i < 1000 ? 2 * i : 2 * (i - 1000) + 1), sks_text(""),
            (uint64_t)i + 1);
    struct cursor *cursor = memtable_cursor(memtable, 1000);
    EXPECT(cursor != NULL, "no memory");
    for (int backward = 0; backward <= 1; backward++) {
        sks_status status = cursor->type->seek(cursor, backward ? SKS_LE : SKS_GE, NULL);
        for (int i = 0; i < 1000; i++, status = cursor->type->step(cursor, backward)) {
            OK(status);
            assert_true(same(cursor->key, text("%04d", backward ? 1998 - 2 * i : 2 * i)));
        }
        EXPECT_STATUS(status, SKS_NOT_FOUND);
    }
    cursor->type->destroy(cursor);
    memtable_release(memtable);
}

static void full_or_frozen_memtable_takes_no_more(void **state)
{
    struct memtable *memtable = create(&bytewise, 4096);
    struct pending pending;
    uint64_t sequence = 0;
    for (;; memtable_add(memtable, &pending.batch)) {
        measure(&pending, &bytewise,
                (struct write){.kind = WRITE_DELETE, .key = text("%d", (int)sequence)});
        if (!memtable_fits(memtable, &pending.batch))
            break;
        OK(memtable_prepare(memtable, &pending.batch, ++sequence));
        memtable_reserve(memtable, &pending.batch);
    }
    assert_in_range(memtable_bytes(memtable), 2048, 4096);
    assert_int_equal(memtable_counts(memtable)->tombstones, sequence);
    memtable_release(memtable);

    memtable = create(&bytewise, 4096);
    assert_true(memtable_fits(memtable, &pending.batch));
    memtable_freeze(memtable);
    assert_false(memtable_fits(memtable, &pending.batch));
    memtable_release(memtable);
}

static void searches_together_give_the_paths_of_single_ones(void **state)
{
    struct memtable *memtable = create(&bytewise, 1 << 20);
    struct skiplist *list = memtable_list(memtable);
    uint64_t random = 5;
    for (uint64_t sequence = 1; sequence <= 2000; sequence++) {
        char keys[SEARCHES_TOGETHER][8];
        struct search searches[SEARCHES_TOGETHER];
        const size_t count = 1 + sequence % SEARCHES_TOGETHER;
        for (size_t i = 0; i < count; i++)
            searches[i].key =
                slice_of(keys[i], (size_t)snprintf(keys[i], sizeof keys[i], "%d",
                                                   (int)(random_next(&random) % 3000)));
        skiplist_search_together(list, searches, count);
        for (size_t i = 0; i < count; i++) {
            struct path path;
            assert_ptr_equal(searches[i].found, skiplist_search(list, &searches[i].key, 1, &path));
            assert_int_equal(searches[i].path.height, path.height);
            assert_memory_equal(searches[i].path.before, path.before, path.height * sizeof(void *));
            assert_memory_equal(searches[i].path.after, path.after, path.height * sizeof(void *));
        }
        add(memtable, searches[0].key, sks_text(""), sequence);
    }
    memtable_release(memtable);
}

/* The levels thin out faster over keys that came in order. */
static void estimate_holds_whatever_order_the_keys_came_in(void **state)
{
    enum { HALF = 60000 };
    thread_random_state = 1; /* the nodes' heights choose the sample */
    struct memtable *memtable = create(&bytewise, 16 << 20);
    for (int i = 0; i < HALF; i++) {
        add(memtable, text("a%05d", i), sks_text(""), 2 * (uint64_t)i + 1);
        add(memtable, text("b%05d", i * 7919 % HALF), sks_text(""), 2 * (uint64_t)i + 2);
    }
    struct skiplist *list = memtable_list(memtable);
    const sks_slice middle = sks_text("b");
    assert_in_range(list_estimate(list, &(struct range){.to = middle}).keys, 0.75 * HALF,
                    1.25 * HALF);
    assert_in_range(list_estimate(list, &(struct range){.from = middle}).keys, 0.75 * HALF,
                    1.25 * HALF);
    assert_in_range(list_estimate(list, &(struct range){0}).keys, 1.5 * HALF, 2.5 * HALF);
    assert_int_equal(list_estimate(list, &(struct range){middle, sks_text("b00200")}).keys, 200);
    memtable_release(memtable);
}

enum { WRITERS = 4, KEYS = 20000 };

static struct {
    struct memtable *memtable;
    pthread_mutex_t turn;
    uint64_t sequence;
} shared = {.turn = PTHREAD_MUTEX_INITIALIZER};

static void *write_every_key(void *stride)
{
    for (int i = 0; i < KEYS; i++) {
        struct pending pending;
        const sks_slice key = text("%05d", i * *(const int *)stride % KEYS);
        pthread_mutex_lock(&shared.turn);
        reserve(shared.memtable, &pending, (struct write){WRITE_PUT, key, key, 0},
                ++shared.sequence);
        pthread_mutex_unlock(&shared.turn);
        memtable_add(shared.memtable, &pending.batch);
    }
    return NULL;
}

static void parallel_inserts_lose_no_key_and_no_revision(void **state)
{
    static int strides[WRITERS] = {1, 1, 7919, KEYS - 1};
    pthread_t threads[WRITERS];
    shared.memtable = create(&bytewise, 16 << 20);
    for (int i = 0; i < WRITERS; i++)
        assert_int_equal(pthread_create(&threads[i], NULL, write_every_key, &strides[i]), 0);
    for (int i = 0; i < WRITERS; i++)
        assert_int_equal(pthread_join(threads[i], NULL), 0);
    struct cursor *cursor = memtable_cursor(shared.memtable, UINT64_MAX);
    EXPECT(cursor != NULL, "no memory");
    sks_status status = cursor->type->seek(cursor, SKS_GE, NULL);
    for (int i = 0; i < KEYS; i++, status = cursor->type->step(cursor, false)) {
        OK(status);
        assert_true(same(cursor->key, text("%05d", i)));
        assert_int_equal(sequence_at(shared.memtable, cursor->key, UINT64_MAX),
                         cursor->revision.sequence);
        for (int older = 1; older < WRITERS; older++) {
            const uint64_t newer = cursor->revision.sequence;
            OK(cursor->type->older(cursor));
            assert_true(cursor->revision.sequence < newer &&
                        same(cursor->revision.value, cursor->key));
        }
        EXPECT_STATUS(cursor->type->older(cursor), SKS_NOT_FOUND);
    }
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    cursor->type->destroy(cursor);
    memtable_release(shared.memtable);
}

/* Walks from a key in one direction, and returns the moves that it took to reach a visible one. */
static unsigned expect_nearest(struct cursor *cursor, const uint64_t *born, int count, int start,
                               bool backward)
{
    const sks_slice key = text("%06d", start);
    unsigned moves = 1;
    sks_status status = cursor->type->seek(cursor, backward ? SKS_LE : SKS_GE, &key);
    for (; status == SKS_OK && cursor_is_paused(cursor); moves++)
        status = cursor->type->step(cursor, backward);
    while (start >= 0 && start < count && !(born[start] != 0 && born[start] <= cursor->ceiling))
        start += backward ? -1 : 1;
    EXPECT_STATUS(status, start >= 0 && start < count ? SKS_OK : SKS_NOT_FOUND);
    assert_true(status != SKS_OK || same(cursor->key, text("%06d", start)));
    return moves;
}

static void old_readers_leap_over_what_they_cannot_see_and_miss_nothing(void **state)
{
    enum { COUNT = 60000, CEILINGS = 4 };
    static uint64_t born[COUNT];
    static const uint64_t ceilings[CEILINGS] = {1, 5, 40, 600};
    struct memtable *memtable = create(&bytewise, 16 << 20);
    uint64_t random = 7;
    unsigned late_moves = 0;
    for (uint64_t sequence = 1; sequence <= COUNT; sequence++) {
        const size_t key = random_next(&random) % COUNT;
        add(memtable, text("%06d", (int)key), sks_text(""), sequence);
        born[key] = born[key] != 0 ? born[key] : sequence;
        if (sequence < 600 || sequence % 20 != 0)
            continue;
        struct cursor *cursor =
            memtable_cursor(memtable, ceilings[random_next(&random) % CEILINGS]);
        EXPECT(cursor != NULL, "no memory");
        const unsigned moves = expect_nearest(
            cursor, born, COUNT, (int)(random_next(&random) % COUNT), random_next(&random) % 2);
        late_moves += sequence > COUNT - 20000 ? moves : 0;
        cursor->type->destroy(cursor);
    }
    assert_in_range(late_moves / 1000, 1, 40); /* against 1,000 for a walk from key to key */
    memtable_release(memtable);
}

static void late_batch_is_spliced_under_a_hot_key_in_order(void **state)
{
    enum { COUNT = 200000 }; /* a walk for each would take 40 billion steps */
    struct memtable *memtable = create(&bytewise, 64 << 20);
    const struct write write = {WRITE_PUT, sks_text("hot"), sks_text(""), 0};
    sks_buffer writes = {0};
    OK(buffer_resize(&writes, COUNT * write_size(&write)));
    for (uint8_t *to = writes.data; to < buffer_end(&writes);)
        to = write_store(to, &write);
    struct memtable_batch batches[2];
    for (uint64_t i = 0; i < 2; i++) {
        assert_true(memtable_measure(&batches[i], &bytewise, buffer_slice(&writes)));
        OK(memtable_prepare(memtable, &batches[i], 1 + i * COUNT));
        memtable_reserve(memtable, &batches[i]);
    }
    memtable_add(memtable, &batches[1]);
    memtable_add(memtable, &batches[0]);
    for (uint64_t ceiling = 1; ceiling <= 2 * COUNT; ceiling++)
        assert_int_equal(sequence_at(memtable, write.key, ceiling), ceiling);
    sks_buffer_free(&writes);
    memtable_release(memtable);
}

static void keys_chosen_to_collide_are_scattered_in_the_index(void **state)
{
    enum { COUNT = 2000, SLOTS = 1 << 14 };
    struct memtable *memtable = create(&bytewise, SLOTS * 64);
    for (uint64_t key = 0, sequence = 1; sequence <= COUNT; key++)
        if (hash_bytes(slice_of(&key, 8)) % SLOTS < 64)
            add(memtable, slice_of(&key, 8), sks_text(""), sequence++);
    const struct hash_index *index = &((struct points *)(void *)memtable_list(memtable))->index;
    const struct hash_tier *tier = hash_index_top(index);
    assert_int_equal(tier->last, SLOTS - 1);
    for (size_t slot = 0, row = 0; slot < SLOTS; slot++) {
        row = tier->slots[slot] != 0 ? row + 1 : 0;
        assert_in_range(row, 0, 50);
    }
    assert_int_not_equal(hash_secret, 0);
    memtable_release(memtable);
}

static struct memtable *tally_of_calls;

static int compare_and_write_elsewhere(void *calls, sks_slice a, sks_slice b)
{
    if (++*(uint64_t *)calls % 7 == 0)
        add(tally_of_calls, slice_of(calls, 8), sks_text(""), *(uint64_t *)calls);
    return slice_compare(a, b);
}

static uint64_t count_nodes(struct memtable *memtable)
{
    uint64_t count = 0;
    for (struct node *node = memtable_list(memtable)->head; (node = node_next(node)) != NULL;)
        count++;
    return count;
}

static void comparator_may_write_to_another_memtable(void **state)
{
    uint64_t calls = 0;
    const struct order order = {compare_and_write_elsewhere, &calls, false};
    struct memtable *memtable = create(&order, 1 << 20);
    tally_of_calls = create(&bytewise, 16 << 20);
    for (int i = 0; i < 2000; i++)
        add(memtable, text("%04d", i * 7919 % 2000), sks_text(""), (uint64_t)i + 1);
    assert_int_equal(count_nodes(memtable), 2000);
    assert_int_equal(count_nodes(tally_of_calls), calls / 7);
    memtable_release(memtable);
    memtable_release(tally_of_calls);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(revisions_added_out_of_order_are_read_by_sequence),
        TEST(old_revision_of_a_hot_key_is_a_few_jumps_away),
        TEST(hash_index_and_list_give_the_same_answers),
        TEST(cursor_hides_keys_above_its_ceiling_in_both_directions),
        TEST(full_or_frozen_memtable_takes_no_more),
        TEST(searches_together_give_the_paths_of_single_ones),
        TEST(estimate_holds_whatever_order_the_keys_came_in),
        TEST(parallel_inserts_lose_no_key_and_no_revision),
        TEST(old_readers_leap_over_what_they_cannot_see_and_miss_nothing),
        TEST(late_batch_is_spliced_under_a_hot_key_in_order),
        TEST(keys_chosen_to_collide_are_scattered_in_the_index),
        TEST(comparator_may_write_to_another_memtable),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
