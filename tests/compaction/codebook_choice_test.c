/* Which tables are coded, and with which codebook. */
#include "db/handle.h"
#include "tests/support/disk.h"
#include "tests/support/records.h"

/* These records pass the 4 MiB at which the memtable is first reviewed. */
enum { REVIEWED_RECORDS = 22000 };

static sks_db *open_controlled(const sks_options *options)
{
    take_control();
    return open_db(options);
}

static void close_and_verify(sks_db *db, const sks_options *options)
{
    OK(sks_close(db));
    OK(sks_verify(scratch("db"), options, NULL, NULL));
}

static void expect_coded_share(sks_db *db, uint64_t least_percent, uint64_t most_percent)
{
    const struct table_summary summary = summarize_tables(db);
    assert_in_range(100 * summary.coded_bytes / summary.block_bytes, least_percent, most_percent);
}

static void expect_no_codebook(sks_db *db)
{
    const struct table_summary summary = summarize_tables(db);
    assert_true(summary.tables > 0 && summary.codebook == 0 && summary.coded_bytes == 0);
}

static void expect_no_training(sks_db *db)
{
    struct trainer *trainer = &db->engine->trainer;
    for (size_t i = 0; i < RECENT_CODEBOOKS; i++)
        assert_int_equal(trainer->codebooks[i].size, 0);
    expect_no_codebook(db);
}

/* Runs a way of writing records under each kind of order, and reads them back after a reopen. */
static void expect_coded_under_each_order(uint64_t (*write)(sks_db *db), uint64_t least_percent)
{
    const sks_comparator *const orders[] = {NULL, &caseless_order};
    for (size_t i = 0; i < 2; i++) {
        const sks_options options = {.order = orders[i], .no_mmap = i == 1};
        sks_db *db = open_controlled(&options);
        const uint64_t count = write(db);
        expect_coded_share(db, least_percent, 100);
        close_and_verify(db, &options);
        db = open_db(&options);
        expect_records(db, 0, count, 0);
        assert_int_equal(count_keys(db), count);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static uint64_t flush_after_review(sks_db *db)
{
    put_records(db, 0, REVIEWED_RECORDS, 0);
    run_background_jobs(db);
    OK(sks_flush(db));
    assert_int_equal(stats_of(db).compactions, 0);
    return REVIEWED_RECORDS;
}

static void a_flush_codes_text_after_a_review(void **state)
{
    expect_coded_under_each_order(flush_after_review, 95);
}

static uint64_t merge_two_runs(sks_db *db)
{
    put_and_merge(db, 0, RECORDS, record_of, 0);
    assert_in_range(stats_of(db).table_bytes, 1, stats_of(db).flush_bytes / 2);
    return RECORDS;
}

static void a_compaction_codes_text(void **state)
{
    expect_coded_under_each_order(merge_two_runs, 95);
}

static uint64_t load(sks_db *db, uint64_t count, uint64_t stride)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    for (uint64_t i = 0; i < count; i++)
        OK(sks_loader_put(loader, key_of(i * stride % count), record_of(i * stride % count, 0)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    return count;
}

static uint64_t load_sorted(sks_db *db)
{
    return load(db, 5 * RECORDS, 1);
}

/* The first table is not coded, because it is the sample for the others. */
static void a_sorted_bulk_load_codes_text(void **state)
{
    expect_coded_under_each_order(load_sorted, 30);
}

static uint64_t load_unsorted(sks_db *db)
{
    return load(db, RECORDS * 2, 7919);
}

static void an_unsorted_bulk_load_codes_text(void **state)
{
    expect_coded_under_each_order(load_unsorted, 95);
}

enum kind { KIND_RANDOM, KIND_HEXADECIMAL, KIND_REPEATING, KIND_TEXT };

static sks_slice value_of_kind(uint64_t number, unsigned kind)
{
    static char bytes[8 * RECORD_SIZE];
    if (kind == KIND_TEXT)
        return record_of(number, 0);
    /* Each repeating value has a period of its own, which LZ4 finds and no codebook could. */
    const size_t size = kind == KIND_REPEATING ? sizeof bytes : RECORD_SIZE;
    sks_buffer buffer = {0};
    const uint8_t *random = noise(&buffer, number, RECORD_SIZE).data;
    for (size_t i = 0; i < size; i++)
        bytes[i] = (char)(kind == KIND_HEXADECIMAL ? "0123456789abcdef"[random[i] / 16]
                                                   : random[i % RECORD_SIZE]);
    sks_buffer_free(&buffer);
    return slice_of(bytes, size);
}

static void expect_values(sks_db *db, uint64_t count, sks_slice (*value_of)(uint64_t, unsigned),
                          unsigned variant)
{
    sks_buffer found = {0};
    for (uint64_t i = 0; i < count; i++) {
        OK(sks_get(db, key_of(i), &found));
        assert_true(same(buffer_slice(&found), value_of(i, variant)));
    }
    sks_buffer_free(&found);
}

static void data_that_symbols_do_not_suit_gets_no_codebook(void **state)
{
    for (unsigned kind = 0; kind < KIND_TEXT; kind++) {
        sks_db *db = open_controlled(NULL);
        put_and_merge(db, 0, RECORDS, value_of_kind, kind);
        assert_true(stats_of(db).flush_bytes > TRAINING_BYTES_LEAST);
        expect_no_codebook(db);
        assert_in_range(stats_of(db).table_bytes, 1, RECORDS * RECORD_SIZE * 3 / 2);
        expect_values(db, RECORDS, value_of_kind, kind);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

/* The kind follows from the key's prefix, and changes every thousand keys. */
static sks_slice value_by_prefix(uint64_t number, unsigned other_kind)
{
    return value_of_kind(number, number / 1000 % 2 == 0 ? KIND_TEXT : other_kind);
}

static void each_kind_of_data_in_one_table_is_stored_as_suits_it(void **state)
{
    for (unsigned kind = 0; kind < KIND_TEXT; kind++) {
        sks_db *db = open_controlled(NULL);
        put_and_merge(db, 0, RECORDS, value_by_prefix, kind);
        /* The text shrinks to about a quarter, and the other half does not shrink. */
        expect_coded_share(db, 10, 35);
        assert_in_range(stats_of(db).table_bytes, 1, stats_of(db).flush_bytes / 4 * 3);
        expect_values(db, RECORDS, value_by_prefix, kind);
        close_and_verify(db, NULL);
        OK(sks_destroy(scratch("db")));
    }
}

static uint64_t only_codebook(sks_db *db)
{
    const struct table_summary summary = summarize_tables(db);
    assert_true(summary.coded_tables == summary.tables && !summary.has_several_codebooks);
    return summary.codebook;
}

static void similar_data_shares_a_codebook_also_after_a_reopen(void **state)
{
    sks_db *db = open_controlled(NULL);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    const uint64_t first = only_codebook(db);
    put_and_merge(db, RECORDS, 2 * RECORDS, record_of, 0);
    assert_int_equal(only_codebook(db), first);
    OK(sks_close(db));
    db = open_db(NULL);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    assert_int_equal(only_codebook(db), first);
    OK(sks_close(db));
    db = open_db(NULL);
    flush_after_review(db);
    assert_int_equal(only_codebook(db), first);
    expect_records(db, 0, REVIEWED_RECORDS, 0);
    close_and_verify(db, NULL);
}

static void data_that_has_drifted_gets_a_new_codebook(void **state)
{
    sks_db *db = open_controlled(NULL);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    const uint64_t first_size = stats_of(db).table_bytes;
    for (unsigned vocabulary = 1; vocabulary <= 2; vocabulary++) {
        const uint64_t before = only_codebook(db);
        put_and_merge(db, 0, RECORDS, record_of, vocabulary);
        assert_int_not_equal(only_codebook(db), before);
        assert_in_range(stats_of(db).table_bytes, 1, first_size * 3 / 2);
        expect_records(db, 0, RECORDS, vocabulary);
        close_and_verify(db, NULL);
        db = open_db(NULL);
    }
    OK(sks_close(db));
}

static void a_small_database_never_trains(void **state)
{
    sks_db *db = open_controlled(NULL);
    put_and_merge(db, 0, RECORDS / 4, record_of, 0);
    load(db, RECORDS / 4, 7919);
    idle(db, 10000);
    OK(sks_compact(db, NULL));
    expect_no_training(db);
    OK(sks_close(db));
}

static void a_flush_never_trains(void **state)
{
    sks_db *db = open_controlled(NULL);
    put_records(db, 0, REVIEWED_RECORDS, 0);
    OK(sks_flush(db));
    expect_no_training(db);
    OK(sks_close(db));
}

static void no_compression_reads_coded_tables_and_writes_none(void **state)
{
    sks_db *db = open_controlled(NULL);
    merge_two_runs(db);
    OK(sks_close(db));
    db = open_db(&(sks_options){.no_compression = true});
    expect_records(db, 0, RECORDS, 0);
    flush_after_review(db);
    load_unsorted(db);
    OK(sks_compact(db, NULL));
    expect_no_training(db);
    assert_true(stats_of(db).table_bytes > (uint64_t)REVIEWED_RECORDS * RECORD_SIZE);
    OK(sks_close(db));
}

static void an_idle_database_rewrites_nothing(void **state)
{
    sks_db *db = open_controlled(NULL);
    put_records(db, 0, RECORDS, 0);
    OK(sks_flush(db));
    idle(db, 120000);
    assert_int_equal(stats_of(db).compaction_bytes, 0);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    const uint64_t written = stats_of(db).compaction_bytes;
    idle(db, 120000);
    assert_int_equal(stats_of(db).compaction_bytes, written);
    OK(sks_close(db));
}

static void a_backup_holds_the_coded_tables(void **state)
{
    sks_db *db = open_controlled(NULL);
    merge_two_runs(db);
    put_records(db, 0, 100, 1);
    OK(sks_backup(db, scratch("backup")));
    OK(sks_close(db));
    OK(sks_destroy(scratch("db")));
    OK(sks_verify(scratch("backup"), NULL, NULL, NULL));
    OK(sks_open(scratch("backup"), NULL, &db));
    expect_coded_share(db, 90, 100);
    expect_records(db, 0, 100, 1);
    expect_records(db, 100, RECORDS, 0);
    OK(sks_close(db));
}

static void an_iterator_reads_a_coded_table_that_a_compaction_has_removed(void **state)
{
    sks_iter *iter;
    take_control();
    sks_db *db = open_db(NULL);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    OK(sks_iter_create(db, NULL, &iter));
    put_and_merge(db, 0, RECORDS, record_of, 1);
    OK(sks_iter_next(iter));
    assert_true(same(sks_iter_value(iter), record_of(0, 0)));
    sks_iter_destroy(iter);
    OK(sks_close(db));
}

static void databases_whose_codebooks_would_not_fit_their_budget_are_not_coded(void **state)
{
    enum { OTHERS = 30 };
    sks_options options = {.create_if_missing = true};
    OK(sks_budget_create(8 << 20, &options.budget));
    sks_db *db = open_controlled(&options);
    sks_db *others[OTHERS];
    for (size_t i = 0; i < OTHERS; i++) {
        char name[16];
        assert_true(snprintf(name, sizeof name, "other%zu", i) > 0);
        OK(sks_open(scratch(name), &options, &others[i]));
    }
    put_and_merge(db, 0, RECORDS, record_of, 0);
    expect_no_codebook(db);
    for (size_t i = 0; i < OTHERS; i++)
        OK(sks_close(others[i]));
    put_and_merge(db, 0, RECORDS, record_of, 0);
    expect_coded_share(db, 95, 100);
    OK(sks_close(db));
    sks_budget_destroy(options.budget);
}

static void a_hot_key_of_a_coded_table_is_served_by_the_row_cache(void **state)
{
    sks_db *db = open_controlled(&(sks_options){.cache_size = 64 << 10});
    merge_two_runs(db);
    expect_coded_share(db, 95, 100);
    for (size_t i = 0; i < 100; i++)
        expect_records(db, 7, 8, 0);
    assert_in_range(stats_of(db).cache_hits, 80, 99);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_flush_codes_text_after_a_review),
        TEST(a_compaction_codes_text),
        TEST(a_sorted_bulk_load_codes_text),
        TEST(an_unsorted_bulk_load_codes_text),
        TEST(data_that_symbols_do_not_suit_gets_no_codebook),
        TEST(each_kind_of_data_in_one_table_is_stored_as_suits_it),
        TEST(similar_data_shares_a_codebook_also_after_a_reopen),
        TEST(data_that_has_drifted_gets_a_new_codebook),
        TEST(a_small_database_never_trains),
        TEST(a_flush_never_trains),
        TEST(no_compression_reads_coded_tables_and_writes_none),
        TEST(an_idle_database_rewrites_nothing),
        TEST(a_backup_holds_the_coded_tables),
        TEST(an_iterator_reads_a_coded_table_that_a_compaction_has_removed),
        TEST(databases_whose_codebooks_would_not_fit_their_budget_are_not_coded),
        TEST(a_hot_key_of_a_coded_table_is_served_by_the_row_cache),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
