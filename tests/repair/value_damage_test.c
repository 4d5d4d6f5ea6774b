/* Damage to value tables, and to the lists of references that lead to them. */
#include "base/bytes.h"
#include "db/handle.h"
#include "tests/support/report.h"
#include "tests/support/value_files.h"

/* Each value has three chunks. The first half of the keys and the second are flushed apart. */
enum { COUNT = 12, HALF = COUNT / 2, CHUNK = 64 << 10, SIZE = 2 * CHUNK + 5000 };

static void make_database(void)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (uint64_t first = 0; first < COUNT; first += HALF) {
        put_entries(db, first, first + HALF, SIZE);
        OK(sks_flush(db));
    }
    put_entries(db, COUNT, COUNT + 1, 100);
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
}

static struct value_place damage_chunk(uint64_t number, size_t chunk)
{
    const struct value_place place = find_noise(number, chunk * CHUNK + 1000);
    flip_bit(place.file, place.offset);
    return place;
}

static void expect_all_but(sks_db *db, uint64_t from, uint64_t to, sks_status status)
{
    sks_buffer value = {0};
    expect_entries(db, 0, from, SIZE);
    for (uint64_t i = from; i < to; i++)
        EXPECT_STATUS(sks_get(db, key_of(i), &value), status);
    expect_entries(db, to, COUNT, SIZE);
    expect_entries(db, COUNT, COUNT + 1, 100);
    sks_buffer_free(&value);
}

/* Checks that the repair lost the keys from `from` up to `to`, and named exactly those. */
static void expect_repair_to_lose(uint64_t from, uint64_t to)
{
    const struct report report = repair_database();
    for (uint64_t i = 0; i <= COUNT; i++)
        EXPECT(report_covers(&report, key_of(i)) == (i >= from && i < to),
               "the report is wrong about key %" PRIu64, i);
    sks_db *db = open_db(NULL);
    expect_all_but(db, from, to, SKS_NOT_FOUND);
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
}

static void expect_moves_to_fail_at(sks_db *db, uint64_t number)
{
    sks_iter *iter;
    OK(sks_iter_create(db, NULL, &iter));
    for (uint64_t i = 0; i < number; i++)
        OK(sks_iter_next(iter));
    EXPECT_STATUS(sks_iter_next(iter), SKS_CORRUPT);
    assert_null(sks_iter_value(iter).data);
    EXPECT_STATUS(sks_iter_next(iter), SKS_CORRUPT);
    OK(sks_iter_seek(iter, SKS_GT, key_of(number)));
    assert_true(same(sks_iter_key(iter), key_of(number + 1)));
    EXPECT_STATUS(sks_iter_prev(iter), SKS_CORRUPT);
    EXPECT_STATUS(sks_iter_seek(iter, SKS_GE, key_of(number)), SKS_CORRUPT);
    sks_iter_destroy(iter);

    OK(sks_iter_create(db, &(sks_range){.to = key_of(number)}, &iter));
    for (uint64_t i = 0; i < number; i++)
        OK(sks_iter_next(iter));
    EXPECT_STATUS(sks_iter_next(iter), SKS_NOT_FOUND);
    sks_iter_destroy(iter);

    OK(sks_iter_create_keys(db, NULL, &iter));
    for (uint64_t i = 0; i <= COUNT; i++)
        OK(sks_iter_next(iter));
    sks_iter_destroy(iter);
}

static void damaged_chunk_fails_only_the_reads_that_need_it(void **state)
{
    enum { VICTIM = 3 };
    make_database();
    sks_buffer part = {0};
    for (size_t chunk = 0; chunk < 3; chunk++) {
        const struct value_place place = damage_chunk(VICTIM, chunk);
        sks_db *db = open_db(&(sks_options){.no_mmap = chunk == 1});
        expect_all_but(db, VICTIM, VICTIM + 1, SKS_CORRUPT);
        OK(sks_get(db, key_of(VICTIM), NULL));
        for (size_t i = 0; i < 3; i++)
            EXPECT_STATUS(sks_get_part(db, key_of(VICTIM), i * CHUNK, CHUNK, &part, NULL),
                          i == chunk ? SKS_CORRUPT : SKS_OK);
        expect_moves_to_fail_at(db, VICTIM);
        EXPECT_MESSAGE(place.file);
        OK(sks_close(db));
        flip_bit(place.file, place.offset);
    }
    sks_buffer_free(&part);
}

static void repair_of_a_damaged_chunk_loses_and_names_only_its_key(void **state)
{
    static const uint64_t victims[] = {0, 3, HALF - 1, COUNT - 1};
    make_database();
    struct image image = image_take();
    for (size_t i = 0; i < sizeof victims / sizeof *victims; i++) {
        for (size_t chunk = 0; chunk < 3; chunk++) {
            image_restore(&image);
            const struct value_place place = damage_chunk(victims[i], chunk);
            const struct report report = verify_database();
            assert_int_equal(report.count, 1);
            assert_string_equal(report.faults[0].file, place.file);
            assert_in_range(place.offset - report.faults[0].offset, 1000, 1100);
            expect_repair_to_lose(victims[i], victims[i] + 1);
            assert_true(exists(text("damaged/%s", place.file).data));
        }
    }
    image_free(&image);
}

static void repair_without_a_manifest_loses_only_the_damaged_value(void **state)
{
    make_database();
    damage_chunk(3, 1);
    remove_file(MANIFEST);
    remove_file(MANIFEST_COPY);
    const struct report report = repair_database();
    assert_true(report_covers(&report, key_of(3)));
    sks_db *db = open_db(NULL);
    expect_all_but(db, 3, 4, SKS_NOT_FOUND);
    OK(sks_close(db));
}

static void lost_value_does_not_bring_back_an_older_one(void **state)
{
    make_database();
    sks_db *db = open_db(NULL);
    put_noise_at(db, 3, 100, SIZE);
    OK(sks_flush(db));
    OK(sks_close(db));
    damage_chunk(100, 0);
    expect_repair_to_lose(3, 4);
}

static void damage_to_a_dead_value_loses_nothing(void **state)
{
    for (int repairs = 0; repairs < 2; repairs++) {
        make_database();
        const struct value_place place = damage_chunk(3, 0);
        sks_db *db = open_db(NULL);
        put_entries(db, 3, 4, SIZE);
        OK(repairs ? sks_flush(db) : sks_compact(db, NULL));
        OK(sks_close(db));
        assert_int_equal(exists(place.file), repairs);
        expect_repair_to_lose(0, 0);
        OK(sks_destroy(scratch("db")));
    }
}

static void collection_that_meets_a_damaged_value_loses_no_other(void **state)
{
    make_database();
    damage_chunk(3, 1);
    sks_db *db = open_db(NULL);
    put_entries(db, 0, 3, SIZE);
    EXPECT_STATUS(sks_compact(db, NULL), SKS_CORRUPT);
    expect_all_but(db, 3, 4, SKS_CORRUPT);
    OK(sks_close(db));
    expect_repair_to_lose(3, 4);
}

static void missing_value_table_loses_only_its_values(void **state)
{
    make_database();
    const struct value_place place = find_noise(HALF, 0);
    remove_file(place.file);
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_CORRUPT);
    EXPECT_MESSAGE(place.file);
    const struct report report = verify_database();
    assert_true(report_names(&report, place.file));
    expect_repair_to_lose(HALF, COUNT);
}

static void value_table_that_has_lost_an_end_keeps_its_whole_values(void **state)
{
    make_database();
    struct image image = image_take();
    const struct value_place place = find_noise(4, CHUNK);
    cut_file(place.file, place.offset);
    expect_repair_to_lose(4, HALF);
    image_restore(&image);
    zero_bytes(place.file, 0, 4096);
    expect_repair_to_lose(0, 1);
    image_restore(&image);
    cut_file(place.file, size_of(place.file) - 1);
    expect_repair_to_lose(0, 0);
    image_free(&image);
}

/* Returns the place of the last byte in the reference lists of the first table of keys. */
static struct value_place find_reference_list(void)
{
    sks_db *db = open_db(NULL);
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    const struct table *table = version->all.tables[0];
    assert_true(table->properties.lists_offset < table->properties.ranges_offset);
    struct value_place place = {.offset = table->properties.ranges_offset - 1};
    (void)snprintf(place.file, sizeof place.file, "%s",
                   file_name(FILE_TABLE, table->number, &(struct file_name){0}));
    version_release(version);
    OK(sks_close(db));
    return place;
}

static void damaged_reference_list_loses_nothing(void **state)
{
    make_database();
    const struct value_place place = find_reference_list();
    flip_bit(place.file, place.offset);
    const struct report report = verify_database();
    assert_int_equal(report.count, 1);
    assert_true(report_names(&report, place.file));
    struct image image = image_take();
    expect_repair_to_lose(0, 0);

    /* A collection must not take the values of an unreadable list for garbage. */
    image_restore(&image);
    sks_db *db = open_db(NULL);
    expect_all_but(db, 0, 0, SKS_OK);
    put_entries(db, 1, COUNT - 1, SIZE);
    OK(sks_flush(db));
    idle(db, 60000);
    expect_all_but(db, 0, 0, SKS_OK);
    OK(sks_close(db));
    expect_repair_to_lose(0, 0);
    image_free(&image);
}

/* Damages the first block of the newest table whose first key is `key`. */
static void damage_block_of(sks_slice key)
{
    sks_db *db = open_db(&(sks_options){.read_only = true});
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    struct value_place place = {0};
    for (size_t run = 0; run < version->run_count; run++) {
        const struct table *table = run_find(version->runs[run], key);
        if (table != NULL && same(table->properties.first, key)) {
            (void)snprintf(place.file, sizeof place.file, "%s",
                           file_name(FILE_TABLE, table->number, &(struct file_name){0}));
            place.offset = table->properties.data_offset + 12;
        }
    }
    version_release(version);
    OK(sks_close(db));
    flip_bit(place.file, place.offset);
}

static void damaged_block_of_keys_loses_none_of_its_large_values(void **state)
{
    make_database();
    damage_block_of(key_of(0));
    const struct report report = repair_database();
    for (uint64_t i = 0; i < COUNT; i++)
        assert_true(report_covers(&report, key_of(i)));
    sks_db *db = open_db(NULL);
    expect_entries(db, 0, COUNT, SIZE);
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    assert_int_equal(count_files(scratch("db/damaged"), ".table", NULL), 1);
}

static void recovered_value_hides_older_writes_and_no_later_one(void **state)
{
    make_database();
    sks_db *db = open_db(NULL);
    for (uint64_t i = 1; i <= 5; i++)
        put_noise_at(db, i, 100 + i, SIZE);
    put_noise_at(db, 5, 205, SIZE);
    OK(sks_flush(db));
    put_noise_at(db, 2, 202, SIZE);
    OK(sks_delete(db, key_of(3), 0));
    OK(sks_flush(db));
    OK(sks_delete_range(db, &(sks_range){.prefix = key_of(4)}, 0));
    OK(sks_backup(db, scratch("copy"))); /* The close might merge the tables. */
    OK(sks_close(db));
    OK(sks_destroy(scratch("db")));
    assert_int_equal(rename(scratch("copy"), scratch("db")), 0);

    damage_block_of(key_of(1));
    repair_database();
    db = open_db(NULL);
    expect_noise(db, 1, 101, SIZE);
    expect_noise(db, 2, 202, SIZE);
    expect_get(db, key_of(3).data, NULL);
    expect_get(db, key_of(4).data, NULL);
    expect_noise(db, 5, 205, SIZE);
    expect_entries(db, 6, COUNT, SIZE);
    OK(sks_close(db));
}

static void damaged_block_of_keys_revives_no_garbage(void **state)
{
    make_database();
    sks_db *db = open_db(NULL);
    OK(sks_delete(db, key_of(3), 0));
    OK(sks_compact(db, &(sks_range){.prefix = key_of(COUNT)}));
    OK(sks_close(db));
    assert_true(is_noise_stored(3));
    damage_block_of(key_of(0));
    repair_database();
    db = open_db(NULL);
    expect_entries(db, 0, 3, SIZE);
    expect_get(db, key_of(3).data, NULL);
    expect_entries(db, 4, COUNT, SIZE);
    OK(sks_close(db));
}

static void newest_of_a_keys_lost_values_is_recovered(void **state)
{
    take_control();
    for (int flushes = 0; flushes < 2; flushes++) {
        sks_db *snapshot, *db = open_db(NULL);
        put_noise_at(db, 0, 100, SIZE);
        if (flushes)
            OK(sks_flush(db));
        OK(sks_snapshot(db, &snapshot));
        put_noise_at(db, 0, 200, SIZE);
        OK(flushes ? sks_compact(db, NULL) : sks_flush(db));
        OK(sks_close(db));
        OK(sks_close(snapshot));
        assert_true(is_noise_stored(100));
        damage_block_of(key_of(0));
        repair_database();
        db = open_db(NULL);
        expect_noise(db, 0, 200, SIZE);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static void value_that_an_earlier_range_delete_seems_to_hide_is_set_aside(void **state)
{
    take_control();
    sks_db *snapshot, *db = open_db(NULL);
    put_entries(db, 0, 1, 10);
    OK(sks_snapshot(db, &snapshot));
    OK(sks_delete_range(db, &(sks_range){.prefix = key_of(0)}, 0));
    put_noise_at(db, 0, 100, SIZE);
    OK(sks_flush(db));
    OK(sks_close(db));
    OK(sks_close(snapshot));
    const struct value_place place = find_noise(100, 0);
    damage_block_of(key_of(0));
    repair_database();
    assert_true(exists(text("damaged/%s", place.file).data));
}

static void values_whose_keys_are_lost_for_good_are_set_aside(void **state)
{
    make_database();
    const struct value_place values[] = {find_noise(0, 0), find_noise(COUNT - 1, 0)};
    remove_file(find_reference_list().file);
    repair_database();
    for (size_t i = 0; i < 2; i++)
        assert_true(exists(text("damaged/%s", values[i].file).data));
}

static void value_under_a_long_key_is_set_aside(void **state)
{
    take_control();
    sks_buffer value = {0};
    sks_db *db = open_db(NULL);
    put_entries(db, 0, 1, SIZE);
    OK(sks_put(db, text("%s%300d", (const char *)key_of(0).data, 1), noise(&value, 7, SIZE), 0));
    OK(sks_flush(db));
    OK(sks_close(db));
    const struct value_place place = find_noise(7, 0);
    damage_block_of(key_of(0));
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
    assert_true(exists(text("damaged/%s", place.file).data));
    db = open_db(NULL);
    expect_entries(db, 0, 1, SIZE);
    assert_int_equal(count_keys(db), 1);
    OK(sks_close(db));
    sks_buffer_free(&value);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(damaged_chunk_fails_only_the_reads_that_need_it),
        TEST(repair_of_a_damaged_chunk_loses_and_names_only_its_key),
        TEST(repair_without_a_manifest_loses_only_the_damaged_value),
        TEST(lost_value_does_not_bring_back_an_older_one),
        TEST(damage_to_a_dead_value_loses_nothing),
        TEST(collection_that_meets_a_damaged_value_loses_no_other),
        TEST(missing_value_table_loses_only_its_values),
        TEST(value_table_that_has_lost_an_end_keeps_its_whole_values),
        TEST(damaged_reference_list_loses_nothing),
        TEST(damaged_block_of_keys_loses_none_of_its_large_values),
        TEST(recovered_value_hides_older_writes_and_no_later_one),
        TEST(damaged_block_of_keys_revives_no_garbage),
        TEST(newest_of_a_keys_lost_values_is_recovered),
        TEST(value_that_an_earlier_range_delete_seems_to_hide_is_set_aside),
        TEST(values_whose_keys_are_lost_for_good_are_set_aside),
        TEST(value_under_a_long_key_is_set_aside),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
