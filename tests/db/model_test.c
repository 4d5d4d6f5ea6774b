/* Random calls against a plain sorted array. SKS_SEED=N replays one seed; SKS_SEEDS=N runs more. */
#include "tests/support/support.h"

#include "base/coding.h"
#include "base/order.h"
#include "base/os/clock.h"
#include "base/os/random.h"
#include "skipstone/feed.h"
#include "tests/support/collections.h"
#include "tests/support/disk.h"
#include "tests/support/forced_coding.h"
#include "tests/support/records.h"

enum { KEYS = 400, KEY_SIZE = 80, VALUE_SIZE = 6000, SNAPSHOTS = 4, ITERATORS = 3, STEPS = 2500 };
enum { LARGE_SIZE_LEAST = 8 << 10, LARGE_SIZE_MAX = 200 << 10, CHUNK = 64 << 10 };

/* The possible keys are sorted once. A state says what each of them holds. */
struct cell {
    uint32_t value; /* 0: absent; else the seed of its bytes */
    uint64_t expiry_ms;
    char initial; /* of the key, as that put spelled it */
};

struct state {
    struct cell cells[KEYS];
    uint64_t time_ms; /* 0: the clock's */
};

struct walker {
    sks_iter *iter;
    struct state state;
    int low, high; /* the keys in range: low <= key < high */
    int at;        /* low - 1 and high are past the ends */
    bool fresh, keys_only;
};

static struct {
    uint64_t random;
    sks_options options;
    struct order order;
    bool threads, is_coded;
    uint32_t large_rarity; /* One value in this many is large. */
    size_t coded_tables_read;
    char keys[KEYS][KEY_SIZE];
    sks_db *db;
    struct state now;
    sks_db *snapshots[SNAPSHOTS];
    struct state frozen[SNAPSHOTS];
    struct walker walkers[ITERATORS];
} model;

static int below(int limit)
{
    return (int)(random_next(&model.random) % (uint64_t)limit);
}

static sks_slice key_at(int index)
{
    return sks_text(model.keys[index]);
}

/* Under the caseless order, any spelling of the key will do. */
static sks_slice spelling(int index)
{
    const sks_slice key = text("%s", model.keys[index]);
    char *bytes = (char *)key.data;
    if (model.options.order == &caseless_order && key.size > 0 && bytes[0] >= 'a' && below(2))
        bytes[0] = (char)(bytes[0] - 'a' + 'A');
    return key;
}

static char initial_of(sks_slice key)
{
    return *(const char *)key.data;
}

static int compare_keys(const void *a, const void *b)
{
    return order_compare(&model.order, sks_text(a), sks_text(b));
}

static void make_keys(void)
{
    static const char *const stems[] = {"a", "k",
                                        "http://example.org/a/long/shared/stretch/of/bytes/",
                                        "k\xff\xff", "user:0000000000"};
    for (int i = 1; i < KEYS; i++)
        (void)snprintf(model.keys[i], KEY_SIZE, "%s%d", stems[below(5)], i);
    model.keys[0][0] = '\0';
    qsort(model.keys, KEYS, KEY_SIZE, compare_keys);
}

/* Most sizes lie near the least that is stored apart, on either side of it. The others lie near the
 * end of a chunk, or anywhere. Half of the values compress well. */
static sks_slice large_value_of(uint32_t seed)
{
    static uint8_t bytes[LARGE_SIZE_MAX];
    uint64_t random = seed;
    const uint64_t kind = random_next(&random) % 16;
    const uint64_t lot = random_next(&random);
    const size_t size = kind == 0   ? LARGE_SIZE_LEAST + lot % (LARGE_SIZE_MAX - LARGE_SIZE_LEAST)
                        : kind == 1 ? CHUNK * (1 + lot % 2) - 1 + lot % 3
                        : kind == 2 ? LARGE_SIZE_LEAST - 1 + lot % 3
                                    : LARGE_SIZE_LEAST + lot % 4096;
    const size_t period = random_next(&random) % 2 ? 1000 : 8;
    uint64_t word = 0;
    for (size_t at = 0; at < size; at += 8) {
        word = at % period == 0 ? random_next(&random) : word;
        store_u64(bytes + at, word);
    }
    return sks_bytes(bytes, size);
}

static sks_slice value_of(uint32_t seed)
{
    if (seed % model.large_rarity == 1)
        return large_value_of(seed);
    static uint8_t bytes[VALUE_SIZE];
    uint64_t random = seed;
    const size_t size = seed % 53 == 0 ? seed % VALUE_SIZE : seed % (model.is_coded ? 180 : 60);
    if (model.is_coded && seed % 7 != 0) {
        fill_with_symbols(bytes, size, seed);
        return sks_bytes(bytes, size);
    }
    for (size_t i = 0; i < size; i++)
        bytes[i] = seed % 2 && i > 8 ? bytes[i - 8] : (uint8_t)random_next(&random);
    return sks_bytes(bytes, size);
}

static bool holds(const struct state *state, int key)
{
    const struct cell *cell = &state->cells[key];
    return cell->value != 0 &&
           !expiry_passed(cell->expiry_ms, state->time_ms != 0 ? state->time_ms : clock_now_ms());
}

static struct state freeze(const struct state *state)
{
    struct state frozen = *state;
    if (frozen.time_ms == 0)
        frozen.time_ms = clock_now_ms();
    return frozen;
}

static sks_range random_range(int width, int *low, int *high)
{
    sks_range range = {0};
    *low = below(KEYS);
    *high = *low + below(width) - 1;
    *high = MIN(MAX(*high, 0), KEYS - 1);
    if (model.options.order == NULL && below(4) == 0) {
        range.prefix = key_at(*low);
        range.prefix.size -= range.prefix.size > 1 ? (size_t)below(2) : 0;
        while (*low > 0 && slice_shared(key_at(*low - 1), range.prefix) == range.prefix.size)
            --*low;
        for (*high = *low;
             *high < KEYS && slice_shared(key_at(*high), range.prefix) == range.prefix.size;)
            ++*high;
        return range;
    }
    range.from = key_at(*low);
    range.to = key_at(*high);
    if (below(width < KEYS ? 30 : 3) == 0)
        range.from = sks_bytes(NULL, 0), *low = 0;
    if (below(width < KEYS ? 30 : 3) == 0)
        range.to = sks_bytes(NULL, 0), *high = KEYS;
    if (range.from.data == NULL && range.to.data == NULL)
        range.prefix = sks_text("");
    *high = MAX(*high, *low);
    return range;
}

/* One write, to a batch if there is one. */
static void write_one(sks_db *db, sks_batch *batch, struct state *state)
{
    const int index = below(4) == 0 ? below(8) : below(KEYS);
    const sks_slice key = spelling(index);
    const uint32_t value = 1 + (uint32_t)below(1 << 30);
    const unsigned flags = below(200) == 0 ? SKS_SYNC : 0;
    const int kind = below(100);
    if (kind < 65 || (kind < 75 && model.threads)) {
        OK(batch ? sks_batch_put(batch, key, value_of(value))
                 : sks_put(db, key, value_of(value), flags));
        state->cells[index] = (struct cell){value, 0, initial_of(key)};
    } else if (kind < 75) {
        const uint64_t ttl = 1 + (uint64_t)below(3000);
        OK(batch ? sks_batch_put_expiring(batch, key, value_of(value), ttl)
                 : sks_put_expiring(db, key, value_of(value), ttl, flags));
        state->cells[index] = (struct cell){value, clock_now_ms() + ttl, initial_of(key)};
    } else if (kind < 97) {
        OK(batch ? sks_batch_delete(batch, key) : sks_delete(db, key, flags));
        state->cells[index].value = 0;
    } else {
        int low, high;
        const sks_range range = random_range(25, &low, &high);
        OK(batch ? sks_batch_delete_range(batch, &range) : sks_delete_range(db, &range, flags));
        while (low < high)
            state->cells[low++].value = 0;
    }
}

static void write_batch(sks_db *db, struct state *state)
{
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    for (int left = below(10) == 0 ? below(300) : below(8); left > 0; left--)
        write_one(db, batch, state);
    if (below(3) == 0) {
        sks_buffer bytes = {0};
        OK(sks_batch_encode(batch, &bytes));
        sks_batch_clear(batch);
        OK(sks_batch_decode(batch, sks_buffer_slice(&bytes)));
        sks_buffer_free(&bytes);
    }
    OK(sks_write(db, batch, 0));
    sks_batch_destroy(batch);
}

static void check_gets(sks_db *db, const struct state *state)
{
    enum { MANY = 20 };
    sks_slice keys[MANY] = {0};
    sks_buffer values[MANY] = {0};
    bool found[MANY];
    int indexes[MANY];
    const int count = below(5) == 0 ? below(MANY) : 1;
    for (int i = 0; i < count; i++)
        keys[i] = key_at(indexes[i] = below(KEYS));
    if (count == 1) {
        const sks_status status = sks_get(db, spelling(indexes[0]), &values[0]);
        found[0] = status != SKS_NOT_FOUND;
        EXPECT_STATUS(status, found[0] ? SKS_OK : SKS_NOT_FOUND);
    } else {
        OK(sks_get_many(db, keys, (size_t)count, values, found));
    }
    for (int i = 0; i < count; i++) {
        EXPECT(found[i] == holds(state, indexes[i]), "presence of key %d", indexes[i]);
        EXPECT(!found[i] ||
                   same(sks_buffer_slice(&values[i]), value_of(state->cells[indexes[i]].value)),
               "value of key %d", indexes[i]);
        sks_buffer_free(&values[i]);
    }
}

/* Prefers a key with a large value, since few keys have one. */
static void check_part(sks_db *db, const struct state *state)
{
    int key = below(KEYS);
    for (int left = below(100); left > 0 && state->cells[key].value % model.large_rarity != 1;
         left--)
        key = (key + 1) % KEYS;
    const sks_slice value = value_of(state->cells[key].value);
    const size_t offset = (size_t)below((int)value.size + 3);
    const size_t size = below(8) == 0 ? SIZE_MAX : (size_t)below((int)value.size + 3);
    const sks_status expected = holds(state, key) ? SKS_OK : SKS_NOT_FOUND;
    sks_buffer part = {0};
    uint64_t whole_size = 0;
    EXPECT_STATUS(sks_get(db, spelling(key), NULL), expected);
    EXPECT_STATUS(sks_get_part(db, spelling(key), offset, size, &part, &whole_size), expected);
    if (expected == SKS_OK) {
        const sks_slice rest = slice_after(value, MIN(offset, value.size));
        assert_int_equal(whole_size, value.size);
        EXPECT(same(sks_buffer_slice(&part), sks_bytes(rest.data, MIN(size, rest.size))),
               "%zu bytes from offset %zu of key %d", size, offset, key);
    }
    sks_buffer_free(&part);
}

static void check_reads(sks_db *db, const struct state *state)
{
    check_gets(db, state);
    if (below(2))
        check_part(db, state);
}

static void start_walker(struct walker *walker, sks_db *db, const struct state *state, bool whole)
{
    sks_iter_destroy(walker->iter);
    *walker = (struct walker){.state = freeze(state), .high = KEYS, .fresh = true};
    const sks_range range =
        whole ? (sks_range){0} : random_range(KEYS, &walker->low, &walker->high);
    walker->keys_only = !whole && below(4) == 0;
    OK((walker->keys_only ? sks_iter_create_keys : sks_iter_create)(db, &range, &walker->iter));
}

/* Checks a move that should have found the nearest entry from `start` on. */
static void check_move(struct walker *walker, sks_status status, int start, int direction)
{
    int at = direction > 0 ? MAX(start, walker->low) : MIN(start, walker->high - 1);
    while (at >= walker->low && at < walker->high && !holds(&walker->state, at))
        at += direction;
    const bool found = at >= walker->low && at < walker->high;
    walker->at = found ? at : direction > 0 ? walker->high : walker->low - 1;
    walker->fresh = false;
    EXPECT_STATUS(status, found ? SKS_OK : SKS_NOT_FOUND);
    if (!found) {
        assert_null(sks_iter_key(walker->iter).data);
        return;
    }
    EXPECT(order_compare(&model.order, sks_iter_key(walker->iter), key_at(at)) == 0,
           "expected key %d", at);
    EXPECT(key_at(at).size == 0 ||
               initial_of(sks_iter_key(walker->iter)) == walker->state.cells[at].initial,
           "the spelling of key %d", at);
    assert_true(same(sks_iter_value(walker->iter),
                     walker->keys_only ? sks_text("") : value_of(walker->state.cells[at].value)));
    assert_int_equal(sks_iter_expiry(walker->iter), walker->state.cells[at].expiry_ms);
}

static void step_walker(struct walker *walker, int direction)
{
    const int start = walker->fresh ? (direction > 0 ? 0 : KEYS) : walker->at + direction;
    check_move(walker, direction > 0 ? sks_iter_next(walker->iter) : sks_iter_prev(walker->iter),
               start, direction);
}

static void move_walker(struct walker *walker)
{
    const int kind = below(10);
    if (kind == 0) {
        check_move(walker, sks_iter_first(walker->iter), 0, 1);
    } else if (kind == 1) {
        check_move(walker, sks_iter_last(walker->iter), KEYS, -1);
    } else if (kind < 5) {
        const sks_relation relation = (sks_relation)below(4);
        const int key = below(KEYS);
        const int direction = relation_is_backward(relation) ? -1 : 1;
        check_move(walker, sks_iter_seek(walker->iter, relation, spelling(key)),
                   key + (relation_is_strict(relation) ? direction : 0), direction);
    }
    for (int left = below(12), direction = below(2) ? 1 : -1; left > 0; left--)
        step_walker(walker, below(8) == 0 ? -direction : direction);
}

static void check_whole(sks_db *db, const struct state *state)
{
    static struct walker walker;
    start_walker(&walker, db, state, true);
    for (int direction = 1; direction >= -1; direction -= 2)
        do
            step_walker(&walker, direction);
        while (walker.at >= 0 && walker.at < KEYS);
    sks_iter_destroy(walker.iter);
    walker.iter = NULL;
}

/* Nothing else writes meanwhile, so it commits. */
static void transact(void)
{
    sks_db *transaction;
    OK(sks_begin(model.db, &transaction));
    struct state state = freeze(&model.now);
    for (int left = below(40); left > 0; left--) {
        const int kind = below(10);
        if (kind < 5)
            write_one(transaction, NULL, &state);
        else if (kind < 6)
            write_batch(transaction, &state);
        else if (kind < 9)
            check_reads(transaction, &state);
        else
            start_walker(&model.walkers[0], transaction, &state, false),
                move_walker(&model.walkers[0]);
    }
    if (below(4) > 0) {
        OK(sks_commit(transaction, 0));
        memcpy(model.now.cells, state.cells, sizeof state.cells);
    }
    OK(sks_close(transaction));
}

static void swap_one(void)
{
    const int key = below(KEYS);
    const bool present = holds(&model.now, key);
    const bool right = below(2);
    const sks_slice current = value_of(model.now.cells[key].value);
    EXPECT_STATUS(
        sks_compare_and_swap(model.db, spelling(key), present == right ? &current : NULL, NULL, 0),
        right ? SKS_OK : SKS_CONFLICT);
    if (right)
        model.now.cells[key].value = 0;
}

static void load_in_bulk(void)
{
    sks_loader *loader;
    struct state state = model.now;
    OK(sks_loader_create(model.db, &loader));
    const bool sorted = below(2);
    int key = below(KEYS);
    for (int left = below(8) == 0 ? below(1500) : below(60); left > 0 && key < KEYS; left--) {
        const sks_slice spelled = spelling(key);
        state.cells[key] = (struct cell){1 + (uint32_t)below(1 << 30), 0, initial_of(spelled)};
        OK(sks_loader_put(loader, spelled, value_of(state.cells[key].value)));
        key = sorted ? key + 1 + below(3) : below(KEYS);
    }
    if (below(4) > 0) {
        OK(sks_loader_commit(loader));
        model.now = state;
    }
    sks_loader_destroy(loader);
}

static void check_copy(const char *name)
{
    sks_options options = model.options;
    options.read_only = true;
    sks_db *copy;
    OK(sks_open(scratch(name), &options, &copy));
    check_whole(copy, &model.now);
    OK(sks_close(copy));
    OK(sks_verify(scratch(name), &options, NULL, NULL));
}

static void copy_snapshot(sks_feed *feed, sks_db *copy)
{
    sks_db *snapshot;
    sks_position position;
    sks_iter *iter;
    sks_loader *loader;
    OK(sks_feed_snapshot(feed, &snapshot, &position));
    OK(sks_iter_create(snapshot, NULL, &iter));
    OK(sks_loader_create(copy, &loader));
    while (sks_iter_next(iter) == SKS_OK)
        OK(sks_loader_put_until(loader, sks_iter_key(iter), sks_iter_value(iter),
                                sks_iter_expiry(iter)));
    OK(sks_loader_replace(loader, &position));
    sks_loader_destroy(loader);
    sks_iter_destroy(iter);
    OK(sks_close(snapshot));
}

/* Brings a second database up to date through the feed, from the position that it has stored. */
static void check_follower(void)
{
    sks_options options = model.options;
    options.create_if_missing = true;
    sks_db *copy;
    sks_position position;
    bool written_since = true;
    sks_feed *feed;
    sks_batch *batch;
    OK(sks_open(scratch("follower"), &options, &copy));
    OK(sks_applied_position(copy, &position, &written_since));
    assert_false(written_since);
    if (sks_feed_create(model.db, &position, 0, &feed) == SKS_INVALID) /* after a repair */
        OK(sks_feed_create(model.db, NULL, 0, &feed));
    OK(sks_batch_create(&batch));
    for (sks_status status; (status = sks_feed_next(feed, 0, batch, &position)) != SKS_NOT_FOUND;) {
        if (status == SKS_GAP)
            copy_snapshot(feed, copy);
        else
            OK(status == SKS_OK ? sks_apply(copy, batch, &position, 0) : status);
    }
    check_whole(copy, &model.now);
    sks_batch_destroy(batch);
    sks_feed_destroy(feed);
    OK(sks_close(copy));
}

static void close_all(void)
{
    model.coded_tables_read += summarize_tables(model.db).loaded_codebooks;
    for (int i = 0; i < ITERATORS; i++)
        sks_iter_destroy(model.walkers[i].iter), model.walkers[i].iter = NULL;
    for (int i = 0; i < SNAPSHOTS; i++)
        sks_close(model.snapshots[i]), model.snapshots[i] = NULL;
    OK(sks_close(model.db));
}

static void do_rare_step(void)
{
    const int kind = below(20);
    int low, high;
    if (kind < 6) {
        OK(sks_flush(model.db));
    } else if (kind < 9) {
        const sks_range range = random_range(KEYS, &low, &high);
        OK(sks_compact(model.db, &range));
    } else if (kind < 12) {
        load_in_bulk();
    } else if (kind < 14) {
        check_copy("db");
    } else if (kind < 15) {
        OK(sks_backup(model.db, scratch("backup")));
        check_copy("backup");
        OK(sks_destroy(scratch("backup")));
    } else if (kind < 18) {
        check_whole(model.db, &model.now);
    } else {
        close_all();
        if (below(3) == 0 && remove(scratch("db/skipstone.manifest")) == 0 &&
            (below(2) || remove(scratch("db/skipstone.manifest-copy")) == 0) &&
            count_files(scratch("db"), ".wal", NULL) + count_files(scratch("db"), ".table", NULL) >
                0)
            OK(sks_repair(scratch("db"), &model.options, NULL, NULL));
        model.db = open_db(&model.options);
    }
}

static void do_step(void)
{
    const int kind = below(100);
    const int slot = below(SNAPSHOTS);
    const bool old = model.snapshots[slot] != NULL && below(2);
    sks_db *source = old ? model.snapshots[slot] : model.db;
    const struct state *state = old ? &model.frozen[slot] : &model.now;
    struct walker *walker = &model.walkers[below(ITERATORS)];
    if (kind < 40) {
        write_one(model.db, NULL, &model.now);
    } else if (kind < 48) {
        write_batch(model.db, &model.now);
    } else if (kind < 66) {
        check_reads(source, state);
    } else if (kind < 84) {
        if (walker->iter == NULL || below(4) == 0)
            start_walker(walker, source, state, false);
        move_walker(walker);
    } else if (kind < 87) {
        OK(sks_close(model.snapshots[slot]));
        model.snapshots[slot] = NULL;
        if (below(3) == 0)
            OK(sks_snapshot(model.db, &model.snapshots[slot]));
        model.frozen[slot] = freeze(&model.now);
    } else if (kind < 89) {
        transact();
    } else if (kind < 91) {
        swap_one();
    } else if (kind < 97 && !model.threads) {
        advance_clock(below(300));
        run_background_jobs(model.db);
    } else if (kind == 97) {
        check_follower();
    } else if (kind >= 98) {
        do_rare_step();
    }
}

/* Value tables are joined too seldom to expect a join under each set of options. */
static uint64_t joins;

static void run_seeds_with(sks_options options, bool threads, bool is_coded)
{
    const char *only = getenv("SKS_SEED");
    const char *many = getenv("SKS_SEEDS");
    const uint64_t first = only != NULL ? strtoull(only, NULL, 10) : 1;
    const uint64_t count = only != NULL ? 1 : many != NULL ? strtoull(many, NULL, 10) : 3;
    (void)collections_take();
    for (uint64_t seed = first; seed < first + count; seed++) {
        print_message("seed %" PRIu64 "\n", seed);
        memset(&model, 0, sizeof model);
        model.random = thread_random_state = seed;
        model.options = options;
        /* A value table can be partly garbage only if its memtable held several large values. */
        const bool is_often_large = seed % 3 == 2;
        model.options.memtable_size =
            options.memtable_size != 0 ? options.memtable_size
                                       : (size_t)4096 << (is_often_large ? 5 + below(2) : below(4));
        model.options.kept_log_size = seed % 3 != 0 ? 4 << 20 : 0;
        model.large_rarity = is_often_large ? 17 : 127;
        model.threads = threads;
        model.is_coded = is_coded;
        force_coding(is_coded);
        if (!threads)
            take_control();
        OK(order_init(&model.order, options.order));
        make_keys();
        model.db = open_db(&model.options);
        for (int step = 0; step < STEPS; step++)
            do_step();
        check_whole(model.db, &model.now);
        close_all();
        assert_true(!is_coded || model.coded_tables_read > 0);
        check_copy("db");
        OK(sks_destroy(scratch("db")));
        OK(sks_destroy(scratch("follower")));
    }
    const struct collections steps = collections_take();
    print_message("value tables: %" PRIu64 " drops, %" PRIu64 " rewrites, %" PRIu64 " joins\n",
                  steps.drops, steps.rewrites, steps.joins);
    assert_true(count < 3 || (steps.drops > 0 && steps.rewrites > 0));
    joins += steps.joins;
}

static void run_seeds(sks_options options, bool threads)
{
    run_seeds_with(options, threads, false);
}

static void agrees_by_default(void **state)
{
    run_seeds((sks_options){0}, false);
}

static void agrees_with_background_threads(void **state)
{
    run_seeds((sks_options){0}, true);
}

static void agrees_with_a_large_memtable(void **state)
{
    run_seeds((sks_options){.memtable_size = 32 << 20}, false);
}

static void agrees_without_mappings_or_compression(void **state)
{
    run_seeds((sks_options){.no_mmap = true, .no_compression = true}, false);
}

static void agrees_in_reverse_order(void **state)
{
    run_seeds((sks_options){.order = &reversed_order}, false);
}

static void agrees_when_case_is_ignored(void **state)
{
    run_seeds((sks_options){.order = &caseless_order, .no_mmap = true}, true);
}

static void agrees_on_coded_tables(void **state)
{
    run_seeds_with((sks_options){0}, false, true);
}

static void agrees_on_coded_tables_when_case_is_ignored(void **state)
{
    run_seeds_with((sks_options){.order = &caseless_order, .no_mmap = true}, true, true);
}

/* A filter of the keys' lengths, which no change of case alters. */
static void *note_lengths(void *context, const sks_slice *keys, size_t count, size_t *size)
{
    uint8_t *lengths = calloc(1, *size = KEY_SIZE);
    for (size_t i = 0; lengths != NULL && i < count; i++)
        lengths[keys[i].size] = 1;
    return lengths;
}

static bool has_length(void *context, sks_slice lengths, sks_slice key)
{
    return slice_bytes(lengths)[key.size] != 0;
}

static void agrees_with_a_custom_filter(void **state)
{
    static const sks_filter filter = {
        .name = "lengths", .build = note_lengths, .may_contain = has_length};
    run_seeds((sks_options){.order = &caseless_order, .filter = &filter}, false);
}

static void some_value_tables_were_joined(void **state)
{
    assert_true(joins > 0 || getenv("SKS_SEED") != NULL || getenv("SKS_SEEDS") != NULL);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(agrees_by_default),
        TEST(agrees_with_background_threads),
        TEST(agrees_with_a_large_memtable),
        TEST(agrees_without_mappings_or_compression),
        TEST(agrees_in_reverse_order),
        TEST(agrees_when_case_is_ignored),
        TEST(agrees_on_coded_tables),
        TEST(agrees_on_coded_tables_when_case_is_ignored),
        TEST(agrees_with_a_custom_filter),
        TEST(some_value_tables_were_joined),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
