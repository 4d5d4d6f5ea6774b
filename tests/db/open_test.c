/* Opening, closing, bad input, iterators and upkeep, through the public API. */
#include "tests/support/support.h"

#include <sys/stat.h>
#include <unistd.h>

#include "db/handle.h"
#include "version/manifest.h"

static const sks_slice k = {"k", 1};

static void missing_directory_is_named_and_not_created(void **state)
{
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_NO_DATABASE);
    EXPECT_MESSAGE(scratch("db"));
    assert_null(db);
    assert_int_not_equal(access(scratch("db"), F_OK), 0);
    EXPECT_STATUS(sks_open(scratch("a/b"), &(sks_options){.create_if_missing = true}, &db),
                  SKS_IO_ERROR);
    EXPECT_STATUS(sks_open(scratch(""), NULL, &db), SKS_NO_DATABASE);
    assert_int_equal(count_files(scratch(""), "", NULL), 0);
    OK(sks_destroy(scratch("db")));
}

static void existing_database_is_refused_on_request(void **state)
{
    const sks_options options = {.create_if_missing = true, .error_if_exists = true};
    sks_db *db = open_db(&options);
    EXPECT_STATUS(sks_destroy(scratch("db")), SKS_LOCKED);
    OK(sks_close(db));
    EXPECT_STATUS(sks_open(scratch("db"), &options, &db), SKS_EXISTS);
    OK(sks_destroy(scratch("db")));
    assert_int_not_equal(access(scratch("db"), F_OK), 0);
}

static void leveldb_directory_is_refused_untouched(void **state)
{
    FILE *file = fopen(scratch("MANIFEST-000002"), "w");
    EXPECT(file != NULL && fclose(file) == 0, "cannot write");
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch(""), &(sks_options){.create_if_missing = true}, &db),
                  SKS_UNSUPPORTED);
    EXPECT_MESSAGE("skipstone import-leveldb");
    EXPECT_STATUS(sks_destroy(scratch("")), SKS_UNSUPPORTED);
    assert_int_equal(count_files(scratch(""), "", NULL), 1);
}

static void bad_options_are_refused_before_anything_is_created(void **state)
{
    const sks_comparator nameless = {.compare = reversed_order.compare};
    const sks_options bad[] = {{.memtable_size = 100},
                               {.read_only = true},
                               {.order = &nameless},
                               {.order = &(sks_comparator){.name = "no function"}},
                               {.filter = &(sks_filter){.name = "no functions"}},
                               {.reserved = {0, 1}}};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        sks_options options = bad[i];
        sks_db *db;
        options.create_if_missing = true;
        EXPECT_STATUS(sks_open(scratch("db"), &options, &db), SKS_INVALID);
    }
    assert_int_not_equal(access(scratch("db"), F_OK), 0);
}

static void bad_arguments_are_named_and_change_nothing(void **state)
{
    sks_db *db = open_db(NULL);
    sks_iter *iter;
    EXPECT_STATUS(sks_put(NULL, k, k, 0), SKS_INVALID);
    EXPECT_MESSAGE("sks_put: `db` is NULL");
    EXPECT_STATUS(sks_put(db, sks_bytes(NULL, 1), k, 0), SKS_INVALID);
    EXPECT_STATUS(sks_put(db, sks_bytes("", SKS_MAX_KEY_SIZE + 1), k, 0), SKS_INVALID);
    EXPECT_MESSAGE("the key is 1048577 bytes long");
    EXPECT_STATUS(sks_put(db, k, sks_bytes("", SKS_MAX_VALUE_SIZE + 1), 0), SKS_INVALID);
    EXPECT_STATUS(sks_put(db, k, k, 2), SKS_INVALID);
    EXPECT_STATUS(sks_put_expiring(db, k, k, 0, 0), SKS_INVALID);
    EXPECT_STATUS(sks_delete_range(db, NULL, 0), SKS_INVALID);
    EXPECT_STATUS(sks_delete_range(db, &(sks_range){.from = k, .prefix = k}, 0), SKS_INVALID);
    EXPECT_STATUS(sks_delete_range(db, &(sks_range){0}, 0), SKS_INVALID);
    EXPECT_MESSAGE("give an empty prefix");
    EXPECT_STATUS(sks_write(db, NULL, 0), SKS_INVALID);
    EXPECT_STATUS(sks_commit(db, 0), SKS_INVALID);
    OK(sks_iter_create(db, NULL, &iter));
    EXPECT_STATUS(sks_iter_seek(iter, (sks_relation)9, k), SKS_INVALID);
    sks_iter_destroy(iter);
    assert_int_equal(stats_of(db).sequence, 0);
    OK(sks_close(db));
}

static void only_the_empty_prefix_works_under_a_custom_order(void **state)
{
    sks_db *db = open_db(&(sks_options){.order = &reversed_order});
    sks_iter *iter;
    EXPECT_STATUS(sks_iter_create(db, &(sks_range){.prefix = k}, &iter), SKS_INVALID);
    EXPECT_STATUS(sks_delete_range(db, &(sks_range){.prefix = k}, 0), SKS_INVALID);
    EXPECT_MESSAGE("bytewise");
    put(db, "k", "v");
    OK(sks_delete_range(db, &(sks_range){.prefix = sks_text("")}, 0));
    expect_get(db, "k", NULL);
    OK(sks_close(db));
}

static void null_empty_key_is_the_empty_key(void **state)
{
    sks_db *db = open_db(NULL);
    OK(sks_put(db, sks_bytes(NULL, 0), sks_bytes(NULL, 0), 0));
    for (int flushed = 0; flushed <= 1; flushed++) {
        expect_get(db, "", "");
        OK(sks_get(db, sks_bytes(NULL, 0), NULL));
        expect_scan(db, NULL, false, "=");
        OK(sks_flush(db));
    }
    OK(sks_close(db));
}

static void longest_key_round_trips(void **state)
{
    char *bytes = calloc(1, SKS_MAX_KEY_SIZE);
    EXPECT(bytes != NULL, "no memory");
    sks_db *db = open_db(NULL);
    for (char last = 1; last <= 3; last++) {
        bytes[SKS_MAX_KEY_SIZE - 1] = last;
        OK(sks_put(db, sks_bytes(bytes, SKS_MAX_KEY_SIZE), k, 0));
    }
    OK(sks_compact(db, NULL));
    OK(sks_get(db, sks_bytes(bytes, SKS_MAX_KEY_SIZE), NULL));
    assert_int_equal(count_keys(db), 3);
    OK(sks_close(db));
    free(bytes);
}

static void snapshot_takes_no_writes_or_upkeep(void **state)
{
    sks_db *db = open_db(NULL);
    sks_db *snapshot, *nested;
    OK(sks_snapshot(db, &snapshot));
    EXPECT_STATUS(sks_put(snapshot, k, k, 0), SKS_READ_ONLY);
    EXPECT_STATUS(sks_flush(snapshot), SKS_INVALID);
    EXPECT_STATUS(sks_begin(snapshot, &nested), SKS_INVALID);
    assert_int_equal(stats_of(db).snapshots, 1);
    OK(sks_close(snapshot));
    OK(sks_close(db));
}

static void handles_that_outlive_the_database_answer_closed(void **state)
{
    sks_db *db = open_db(NULL);
    sks_db *snapshot, *transaction;
    sks_iter *iter;
    sks_loader *loader;
    put(db, "k", "v");
    OK(sks_snapshot(db, &snapshot));
    OK(sks_begin(db, &transaction));
    OK(sks_iter_create(db, NULL, &iter));
    OK(sks_iter_next(iter));
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, k, k));
    OK(sks_close(db));
    db = open_db(NULL);
    EXPECT_STATUS(sks_get(snapshot, k, NULL), SKS_CLOSED);
    EXPECT_STATUS(sks_commit(transaction, 0), SKS_CLOSED);
    EXPECT_STATUS(sks_iter_next(iter), SKS_CLOSED);
    EXPECT_STATUS(sks_iter_first(iter), SKS_CLOSED);
    EXPECT_STATUS(sks_loader_commit(loader), SKS_CLOSED);
    OK(sks_close(snapshot));
    OK(sks_close(transaction));
    sks_iter_destroy(iter);
    sks_loader_destroy(loader);
    expect_scan(db, NULL, false, "k=v");
    OK(sks_close(db));
}

static void iterator_can_seek_to_its_own_key(void **state)
{
    sks_db *db = open_db(NULL);
    for (int i = 0; i < 1000; i++)
        OK(sks_put(db, text("%04d", i), k, 0));
    OK(sks_flush(db));
    sks_iter *iter;
    OK(sks_iter_create(db, NULL, &iter));
    OK(sks_iter_first(iter));
    for (int i = 1; i < 1000; i++) {
        OK(sks_iter_seek(iter, SKS_GT, sks_iter_key(iter)));
        assert_true(same(sks_iter_key(iter), text("%04d", i)));
    }
    sks_iter_destroy(iter);
    OK(sks_close(db));
}

static void iterator_repeats_an_error_and_never_calls_it_the_end(void **state)
{
    sks_db *db = open_db(&(sks_options){.no_mmap = true});
    for (int i = 0; i < 5000; i++)
        OK(sks_put(db, text("%04d", i), text("%d", i * i), 0));
    OK(sks_flush(db));
    sks_iter *iter;
    OK(sks_iter_create(db, NULL, &iter));
    OK(sks_iter_first(iter));
    assert_int_equal(truncate(scratch("db/000002.table"), 9000), 0);
    sks_status status = SKS_OK;
    while (status == SKS_OK)
        status = sks_iter_next(iter);
    EXPECT_STATUS(status, SKS_CORRUPT);
    EXPECT_STATUS(sks_put(NULL, k, k, 0), SKS_INVALID);
    EXPECT_STATUS(sks_iter_prev(iter), SKS_CORRUPT);
    EXPECT_MESSAGE("000002.table");
    OK(sks_iter_first(iter));
    sks_iter_destroy(iter);
    OK(sks_close(db));
}

static void database_survives_a_change_of_working_directory(void **state)
{
    sks_db *db;
    assert_int_equal(chdir(scratch("")), 0);
    OK(sks_open("db", &(sks_options){.create_if_missing = true}, &db));
    assert_int_equal(chdir("/"), 0);
    put(db, "k", "v");
    OK(sks_flush(db));
    OK(sks_close(db));
    assert_int_equal(count_files(scratch("db"), ".table", NULL), 1);
}

static void closed_standard_stream_is_not_reused_for_our_files(void **state)
{
    take_control();
    const int saved = dup(STDIN_FILENO);
    (void)close(STDIN_FILENO);
    sks_db *db = open_db(NULL);
    put(db, "k", "v");
    const bool reused = write(STDIN_FILENO, "stray", 5) >= 0;
    OK(sks_close(db));
    assert_true(saved < 0 || (dup2(saved, STDIN_FILENO) == STDIN_FILENO && close(saved) == 0));
    assert_false(reused);
}

static void fill(sks_db *db, int count, int stride)
{
    for (int i = 0; i < count; i++)
        OK(sks_put(db, text("%08d", (int)((int64_t)i * stride % count)),
                   text("%x%x", (unsigned)i * 7919, (unsigned)i * 104729), 0));
}

static void tables_that_overlap_nothing_are_moved_not_rewritten(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 64 << 10, .no_compression = true});
    static const char value[500];
    for (int i = 0; i < 2000; i++)
        OK(sks_put(db, text("%08d", i), sks_bytes(value, sizeof value), 0));
    advance_clock(1000);
    run_background_jobs(db);
    advance_clock(1000);
    run_background_jobs(db);
    const sks_stats stats = stats_of(db);
    assert_true(stats.runs == 1 && stats.tables > 10 && stats.compaction_bytes == 0);
    OK(sks_close(db));
}

static void writers_compact_for_themselves_rather_than_pile_up_runs(void **state)
{
    take_control();
    sks_db *db = open_db(&(sks_options){.memtable_size = 4096});
    fill(db, 8000, 7919);
    const sks_stats stats = stats_of(db);
    assert_true(stats.flushes > 100 && stats.runs <= 50 && stats.compaction_debt_bytes > 0 &&
                stats.stall_ns > 0);
    assert_int_equal(count_keys(db), 8000);
    OK(sks_close(db));
}

static void overwritten_values_go_once_their_snapshot_has(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    fill(db, 5000, 1);
    OK(sks_snapshot(db, &snapshot));
    fill(db, 5000, 7919);
    OK(sks_compact(db, NULL));
    run_background_jobs(db);
    const uint64_t both = stats_of(db).table_bytes;
    OK(sks_close(snapshot));
    run_background_jobs(db);
    assert_true(stats_of(db).table_bytes < both * 2 / 3);
    OK(sks_close(db));
}

static void verify_finds_tables_that_overlap_within_a_run(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (int i = 0; i < 2; i++) {
        fill(db, 10, 1);
        OK(sks_flush(db));
    }
    OK(sks_close(db));
    struct directory directory;
    struct manifest manifest = {0};
    bool in_doubt;
    OK(directory_init(&directory, NULL));
    OK(folder_open(&directory.folder, scratch("db"), false));
    OK(manifest_read(&directory, &manifest));
    EXPECT(ARRAY_COUNT(manifest.tables, struct manifest_table) == 2, "not two tables");
    ARRAY_ITEMS(manifest.tables, struct manifest_table)[1].run = 1;
    OK(manifest_write(&directory, &manifest, &in_doubt));
    EXPECT_STATUS(sks_verify(scratch("db"), NULL, NULL, NULL), SKS_CORRUPT);
    EXPECT_MESSAGE("keys overlap");
    manifest_free(&manifest);
    directory_free(&directory);
}

static void estimates_are_near_the_truth(void **state)
{
    sks_db *db = open_db(NULL);
    fill(db, 40000, 7919);
    for (int flushed = 0; flushed <= 1; flushed++) {
        uint64_t all_bytes, bytes, keys;
        OK(sks_estimate(db, NULL, &all_bytes, NULL));
        OK(sks_estimate(db, &(sks_range){.prefix = sks_text("0001")}, &bytes, &keys));
        assert_in_range(keys, 7500, 12500);
        assert_in_range(bytes, all_bytes / 6, all_bytes / 3);
        OK(sks_estimate(db, &(sks_range){.from = sks_text("1")}, &bytes, &keys));
        assert_true(bytes == 0 && keys == 0);
        OK(sks_flush(db));
    }
    OK(sks_close(db));
}

static void compaction_loads_only_what_was_being_read(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (int read = 0; read <= 1; read++) {
        put(db, "k", "v");
        OK(sks_flush(db));
        if (read)
            expect_get(db, "k", "v");
        OK(sks_compact(db, NULL));
        struct superversion *superversion = superversions_retain(&db->engine->store.superversions);
        assert_int_equal(table_is_loaded(superversion->version->all.tables[0]), read);
        superversion_release(superversion);
    }
    OK(sks_close(db));
}

static void keys_outside_a_table_that_pass_its_filter_are_sought_further(void **state)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (int run = 0; run < 3; run++) {
        for (int i = 0; i < 3000; i++)
            put(db, text("%d %d", run * 2 % 3, i).data, "v");
        OK(sks_flush(db));
    }
    for (int i = 0; i < 12000; i++)
        expect_get(db, text("%d %d", i % 4, i / 4).data, i % 4 < 3 ? "v" : NULL);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(missing_directory_is_named_and_not_created),
        TEST(existing_database_is_refused_on_request),
        TEST(leveldb_directory_is_refused_untouched),
        TEST(bad_options_are_refused_before_anything_is_created),
        TEST(bad_arguments_are_named_and_change_nothing),
        TEST(only_the_empty_prefix_works_under_a_custom_order),
        TEST(null_empty_key_is_the_empty_key),
        TEST(longest_key_round_trips),
        TEST(snapshot_takes_no_writes_or_upkeep),
        TEST(handles_that_outlive_the_database_answer_closed),
        TEST(iterator_can_seek_to_its_own_key),
        TEST(iterator_repeats_an_error_and_never_calls_it_the_end),
        TEST(database_survives_a_change_of_working_directory),
        TEST(closed_standard_stream_is_not_reused_for_our_files),
        TEST(tables_that_overlap_nothing_are_moved_not_rewritten),
        TEST(writers_compact_for_themselves_rather_than_pile_up_runs),
        TEST(overwritten_values_go_once_their_snapshot_has),
        TEST(verify_finds_tables_that_overlap_within_a_run),
        TEST(estimates_are_near_the_truth),
        TEST(compaction_loads_only_what_was_being_read),
        TEST(keys_outside_a_table_that_pass_its_filter_are_sought_further),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
