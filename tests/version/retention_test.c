/* A new table raises old sequence numbers to its base, and that must change no comparison. */
#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"

#include "base/os/random.h"

static sks_db *open_controlled(void)
{
    take_control();
    return open_db(NULL);
}

static void delete_between(sks_db *db, const char *from, const char *to)
{
    OK(sks_delete_range(db, &(sks_range){.from = sks_text(from), .to = sks_text(to)}, 0));
}

/* Checks a scan, and a get of every key. The keys are single letters, and the values are digits. */
static void expect_contents(sks_db *db, const char *expected)
{
    sks_buffer value = {0};
    expect_scan(db, NULL, false, expected);
    for (int letter = 'a'; letter <= 'z'; letter++) {
        const char *entry = strchr(expected, letter);
        EXPECT_STATUS(sks_get(db, text("%c", letter), &value),
                      entry != NULL ? SKS_OK : SKS_NOT_FOUND);
        assert_true(entry == NULL ||
                    same(buffer_slice(&value), slice_of(entry + 2, strcspn(entry + 2, " "))));
    }
    sks_buffer_free(&value);
}

static void expect_sequences(sks_db *db, uint64_t oldest, uint64_t newest)
{
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    const struct properties *properties = &version->runs[0].tables[0]->properties;
    assert_int_equal(properties->oldest, oldest);
    assert_int_equal(properties->newest, newest);
    version_release(version);
}

static void with_no_reader_a_table_stores_one_sequence_number(void **state)
{
    sks_db *db = open_controlled();
    put_entries(db, 0, 100, 10);
    OK(sks_flush(db));
    expect_sequences(db, 100, 100);
    put_entries(db, 25, 75, 10);
    OK(sks_compact(db, NULL));
    expect_sequences(db, 150, 150);
    OK(sks_close(db));
}

static void the_base_stops_at_the_oldest_snapshot(void **state)
{
    sks_db *db = open_controlled();
    sks_db *early, *late;
    put(db, "a", "1");
    put(db, "b", "2");
    OK(sks_snapshot(db, &early));
    put(db, "a", "3");
    put(db, "c", "4");
    OK(sks_snapshot(db, &late));
    OK(sks_delete(db, sks_text("b"), 0));
    OK(sks_flush(db));
    expect_sequences(db, 2, 5);
    put(db, "c", "6");
    OK(sks_compact(db, NULL));
    expect_sequences(db, 2, 6);
    expect_contents(early, "a=1 b=2");
    OK(sks_close(early));
    put(db, "a", "7");
    OK(sks_compact(db, NULL));
    expect_sequences(db, 4, 7);
    expect_contents(late, "a=3 b=2 c=4");
    expect_contents(db, "a=7 c=6");
    OK(sks_close(late));
    OK(sks_close(db));
}

/* Each bit of `flushes` asks for a flush after one of the writes. */
static void range_deletes_hide_the_earlier_writes_only(void **state)
{
    for (unsigned flushes = 0; flushes < 1U << 5; flushes++) {
        sks_db *db = open_controlled();
        sks_db *snapshot = NULL;
        for (unsigned step = 0; step < 4; step++) {
            if (step == 0)
                put(db, "a", "1"), put(db, "b", "1"), put(db, "c", "1"), put(db, "e", "1");
            else if (step == 2)
                put(db, "c", "2"), put(db, "d", "2");
            else
                delete_between(db, step == 1 ? "b" : "d", step == 1 ? "d" : "f");
            if (step == 0 && flushes >> 4 != 0)
                OK(sks_snapshot(db, &snapshot));
            if ((flushes >> step & 1) != 0)
                OK(sks_flush(db));
        }
        put(db, "e", "3");
        expect_contents(db, "a=1 c=2 e=3");
        OK(sks_compact(db, &(sks_range){.prefix = sks_text("a")}));
        expect_contents(db, "a=1 c=2 e=3");
        OK(sks_compact(db, NULL));
        expect_contents(db, "a=1 c=2 e=3");
        delete_between(db, "c", "d");
        expect_contents(db, "a=1 e=3");
        if (snapshot != NULL)
            expect_contents(snapshot, "a=1 b=1 c=1 e=1");
        OK(sks_close(snapshot));
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static void a_raised_sequence_number_makes_no_conflict_and_hides_none(void **state)
{
    sks_db *db = open_controlled();
    sks_db *untouched, *overtaken;
    put(db, "a", "1");
    put(db, "b", "1");
    OK(sks_flush(db));
    put(db, "c", "1");
    OK(sks_begin(db, &untouched));
    OK(sks_begin(db, &overtaken));
    put(db, "b", "2");
    put(db, "d", "2");
    OK(sks_compact(db, NULL));
    expect_get(untouched, "a", "1");
    expect_get(untouched, "c", "1");
    put(untouched, "a", "3");
    expect_contents(overtaken, "a=1 b=1 c=1");
    OK(sks_close(overtaken));
    OK(sks_begin(db, &overtaken));
    expect_get(overtaken, "b", "2");
    put(overtaken, "e", "4");
    put(db, "b", "5");
    OK(sks_compact(db, NULL));
    EXPECT_STATUS(sks_commit(overtaken, 0), SKS_CONFLICT);
    OK(sks_commit(untouched, 0));
    OK(sks_close(overtaken));
    OK(sks_close(untouched));
    expect_contents(db, "a=3 b=5 c=1 d=2");
    OK(sks_close(db));
}

static void repair_without_manifest(void)
{
    remove_file(MANIFEST);
    remove_file(MANIFEST_COPY);
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
}

static void a_repair_without_a_manifest_prefers_the_output_to_its_obsolete_inputs(void **state)
{
    sks_db *db = open_controlled();
    put(db, "a", "1"), put(db, "b", "1"), put(db, "c", "1"), put(db, "d", "1");
    OK(sks_flush(db));
    put(db, "a", "2");
    OK(sks_delete(db, sks_text("b"), 0));
    OK(sks_flush(db));
    struct image inputs = image_take();
    put(db, "c", "3");
    OK(sks_compact(db, NULL));
    put(db, "d", "4");
    OK(sks_flush(db));
    OK(sks_close(db));
    struct image compacted = image_take();
    for (unsigned leftovers = 0; leftovers < 4; leftovers++) {
        image_restore(&compacted);
        for (size_t i = 0, table = 0; i < inputs.count; i++)
            if (strstr(inputs.files[i].name, ".table") != NULL && (leftovers >> table++ & 1) != 0)
                write_file(inputs.files[i].name, buffer_slice(&inputs.files[i].bytes));
        repair_without_manifest();
        db = open_db(NULL);
        expect_contents(db, "a=2 c=3 d=4");
        OK(sks_close(db));
    }
    image_free(&inputs);
    image_free(&compacted);
}

/* Checks that each table is older than all newer runs over its keys. Returns how many such pairs of
 * tables there are in which the older run has the later file, as a step that left the newer run out
 * has written it. */
static size_t expect_runs_in_sequence_order(sks_db *db)
{
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    size_t rewritten_below = 0;
    for (size_t run = 0; run < version->run_count; run++) {
        for (size_t i = 0; i < version->runs[run].count; i++) {
            const struct table *table = version->runs[run].tables[i];
            for (size_t above = run + 1; above < version->run_count; above++) {
                const struct run newer = run_over(version->runs[above], table_extent(table));
                for (size_t j = 0; j < newer.count; j++) {
                    assert_true(table->base < newer.tables[j]->properties.oldest);
                    rewritten_below += table->number > newer.tables[j]->number;
                }
            }
        }
    }
    version_release(version);
    return rewritten_below;
}

static void a_step_never_overtakes_the_newer_runs_outside_it(void **state)
{
    enum { KEYS = 1500, ROUNDS = 150 };
    static unsigned rounds[KEYS];
    uint64_t random = 1;
    size_t rewritten_below = 0;
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 8 << 10, .no_compression = true});
    for (unsigned round = 1; round <= ROUNDS; round++) {
        const uint64_t width = round % 3 == 0 ? KEYS : KEYS / 10;
        const uint64_t start = random_next(&random) % KEYS;
        for (int left = 60; left > 0; left--) {
            const uint64_t key = (start + random_next(&random) % width) % KEYS;
            OK(sks_put(db, key_of(key), text("%060u", rounds[key] = round), 0));
        }
        if (round % 4 == 0)
            run_background_jobs(db);
        rewritten_below += expect_runs_in_sequence_order(db);
    }
    assert_true(rewritten_below > 0);
    OK(sks_close(db));
    /* This repair has only the sequence numbers to tell it which revision is the newest. */
    repair_without_manifest();
    db = open_db(NULL);
    for (uint64_t key = 0; key < KEYS; key++)
        expect_get(db, key_of(key).data, rounds[key] != 0 ? text("%060u", rounds[key]).data : NULL);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(with_no_reader_a_table_stores_one_sequence_number),
        TEST(the_base_stops_at_the_oldest_snapshot),
        TEST(range_deletes_hide_the_earlier_writes_only),
        TEST(a_raised_sequence_number_makes_no_conflict_and_hides_none),
        TEST(a_repair_without_a_manifest_prefers_the_output_to_its_obsolete_inputs),
        TEST(a_step_never_overtakes_the_newer_runs_outside_it),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
