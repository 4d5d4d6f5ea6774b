/* One case for each anomaly that serializability rules out, before and after a compaction. */
#include <pthread.h>

#include "tests/support/support.h"

static sks_db *db, *mine;

static void begin(void)
{
    take_control();
    db = open_db(NULL);
    OK(sks_delete_range(db, &(sks_range){.prefix = sks_text("")}, 0));
    put(db, "b", "1");
    put(db, "d", "1");
    put(db, "f", "1");
    OK(sks_begin(db, &mine));
}

static void finish(bool compact, sks_status expected)
{
    put(mine, "result", "1");
    if (compact)
        OK(sks_compact(db, NULL));
    EXPECT_STATUS(sks_commit(mine, 0), expected);
    EXPECT_STATUS(sks_get(mine, sks_text("b"), NULL), SKS_INVALID);
    OK(sks_close(mine));
    expect_get(db, "result", expected == SKS_OK ? "1" : NULL);
    OK(sks_close(db));
}

#define BOTH_WAYS for (int compact = 0; compact <= 1; compact++)

static void uncommitted_writes_are_seen_by_nobody_else(void **state)
{
    begin();
    put(mine, "c", "2");
    OK(sks_delete_range(mine, &(sks_range){.from = sks_text("d")}, 0));
    expect_scan(mine, NULL, true, "c=2 b=1");
    expect_scan(db, NULL, false, "b=1 d=1 f=1");
    OK(sks_close(mine));
    expect_scan(db, NULL, false, "b=1 d=1 f=1");
    OK(sks_close(db));
}

static void lost_update_is_a_conflict(void **state)
{
    BOTH_WAYS
    {
        begin();
        expect_get(mine, "b", "1");
        put(db, "b", "2");
        expect_get(mine, "b", "1");
        put(mine, "b", "2");
        finish(compact, SKS_CONFLICT);
    }
}

static void write_skew_is_a_conflict(void **state)
{
    BOTH_WAYS
    {
        begin();
        sks_db *theirs;
        OK(sks_begin(db, &theirs));
        expect_get(mine, "b", "1");
        put(mine, "d", "0");
        expect_get(theirs, "d", "1");
        put(theirs, "b", "0");
        OK(sks_commit(theirs, 0));
        OK(sks_close(theirs));
        finish(compact, SKS_CONFLICT);
    }
}

static void absent_key_that_came_and_went_is_a_conflict(void **state)
{
    BOTH_WAYS
    {
        begin();
        expect_get(mine, "c", NULL);
        put(db, "c", "1");
        OK(sks_delete(db, sks_text("c"), 0));
        finish(compact, SKS_CONFLICT);
    }
}

static void phantom_is_a_conflict_exactly_within_the_range(void **state)
{
    static const char *const keys[] = {"bz", "c", "d", "dz", "e"};
    for (int i = 0; i < 20; i++) {
        begin();
        expect_scan(mine, &(sks_range){.from = sks_text("c"), .to = sks_text("e")}, i / 5 % 2,
                    "d=1");
        put(db, keys[i % 5], "2");
        finish(i / 10, i % 5 == 0 || i % 5 == 4 ? SKS_OK : SKS_CONFLICT);
    }
}

static void scan_that_stopped_early_covers_only_what_it_passed(void **state)
{
    static const char *const keys[] = {"b", "c", "d", "da"};
    for (int i = 0; i < 8; i++) {
        begin();
        sks_iter *iter;
        OK(sks_iter_create(mine, NULL, &iter));
        OK(sks_iter_seek(iter, SKS_GT, sks_text("b")));
        sks_iter_destroy(iter);
        put(db, keys[i % 4], "2");
        finish(i / 4, i % 4 == 1 || i % 4 == 2 ? SKS_CONFLICT : SKS_OK);
    }
}

static void scan_to_an_open_end_covers_keys_beyond_the_last(void **state)
{
    for (int i = 0; i < 4; i++) {
        begin();
        assert_int_equal(count_keys(mine), 3);
        put(db, i % 2 ? "" : "zzz", "2");
        finish(i / 2, SKS_CONFLICT);
    }
}

static void range_delete_conflicts_with_what_it_reaches(void **state)
{
    for (int i = 0; i < 8; i++) {
        begin();
        if (i & 1)
            expect_get(mine, "d", "1");
        else
            expect_scan(mine, &(sks_range){.prefix = sks_text("d")}, false, "d=1");
        OK(sks_delete_range(db, &(sks_range){.to = sks_text(i & 2 ? "da" : "d")}, 0));
        finish(i & 4, i & 2 ? SKS_CONFLICT : SKS_OK);
    }
}

static void bulk_load_conflicts_with_what_it_replaces(void **state)
{
    begin();
    expect_get(mine, "d", "1");
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, sks_text("d"), sks_text("2")));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    finish(false, SKS_CONFLICT);
}

static void entry_that_expired_since_it_was_read_is_a_conflict(void **state)
{
    for (int late = 0; late <= 1; late++) {
        begin();
        OK(sks_close(mine));
        OK(sks_put_expiring(db, sks_text("lease"), sks_text("1"), 100, 0));
        OK(sks_begin(db, &mine));
        expect_get(mine, "lease", "1");
        advance_clock(99 + late);
        finish(false, late ? SKS_CONFLICT : SKS_OK);
    }
}

static void blind_writes_and_reads_of_own_writes_do_not_conflict(void **state)
{
    BOTH_WAYS
    {
        begin();
        put(mine, "b", "mine");
        expect_get(mine, "b", "mine");
        put(db, "b", "theirs");
        finish(compact, SKS_OK);
    }
}

static void compare_and_swap_tells_empty_from_absent(void **state)
{
    begin();
    const sks_slice key = sks_text("k"), empty = sks_text("");
    sks_db *const handles[] = {mine, db};
    for (size_t i = 0; i < 2; i++) {
        EXPECT_STATUS(sks_compare_and_swap(handles[i], key, &empty, &key, 0), SKS_CONFLICT);
        OK(sks_compare_and_swap(handles[i], key, NULL, &empty, 0));
        EXPECT_STATUS(sks_compare_and_swap(handles[i], key, NULL, &key, 0), SKS_CONFLICT);
        OK(sks_compare_and_swap(handles[i], key, &empty, &key, SKS_SYNC));
        expect_get(handles[i], "k", "k");
    }
    finish(false, SKS_CONFLICT);
}

/* What another thread does while a transaction's commit is checking its reads against the tables.
 */
static struct {
    sks_db *db;
    void (*act)(sks_db *db);
} meanwhile;

static void *act_meanwhile(void *act)
{
    (*(void (**)(sks_db *))act)(meanwhile.db);
    return NULL;
}

static void *build_nothing(void *context, const sks_slice *keys, size_t count, size_t *size)
{
    return calloc(1, *size = 1);
}

/* It waits for the other thread, and so would hang if the check held the commit lock. */
static bool let_another_thread_in(void *context, sks_slice summary, sks_slice key)
{
    void (*act)(sks_db *) = meanwhile.act;
    pthread_t thread;
    meanwhile.act = NULL;
    if (act != NULL)
        assert_true(pthread_create(&thread, NULL, act_meanwhile, &act) == 0 &&
                    pthread_join(thread, NULL) == 0);
    return true;
}

static void put_unread(sks_db *db)
{
    put(db, "n", "v");
    OK(sks_delete_range(db, &(sks_range){.from = sks_text("c"), .to = sks_text("m")}, 0));
}

static void put_read_key(sks_db *db)
{
    put(db, "m", "v");
}

static void put_in_scanned_range(sks_db *db)
{
    put(db, "bb", "v");
}

static void delete_over_read_key(sks_db *db)
{
    OK(sks_delete_range(db, &(sks_range){.prefix = sks_text("m")}, 0));
}

static void load_two(sks_db *db, const char *first, const char *second)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, sks_text(first), sks_text("v")));
    OK(sks_loader_put(loader, sks_text(second), sks_text("v")));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

static void load_around_read_key(sks_db *db)
{
    load_two(db, "l", "n");
}

static void load_read_key(sks_db *db)
{
    load_two(db, "l", "m");
}

static void load_around_and_compact(sks_db *db)
{
    load_around_read_key(db);
    OK(sks_compact(db, NULL));
}

static void load_read_key_and_compact(sks_db *db)
{
    load_read_key(db);
    OK(sks_compact(db, NULL));
}

static void others_commit_during_the_check_and_none_is_missed(void **state)
{
    static const struct {
        void (*act)(sks_db *db);
        sks_status expected;
    } cases[] = {{put_unread, SKS_OK},
                 {put_read_key, SKS_CONFLICT},
                 {put_in_scanned_range, SKS_CONFLICT},
                 {delete_over_read_key, SKS_CONFLICT},
                 {load_around_read_key, SKS_OK},
                 {load_read_key, SKS_CONFLICT},
                 {load_around_and_compact, SKS_OK},
                 {load_read_key_and_compact, SKS_CONFLICT}};
    const sks_filter filter = {"waits", build_nothing, .may_contain = let_another_thread_in};
    take_control();
    meanwhile.db = open_db(&(sks_options){.filter = &filter});
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        sks_db *transaction;
        OK(sks_delete_range(meanwhile.db, &(sks_range){.prefix = sks_text("")}, 0));
        OK(sks_begin(meanwhile.db, &transaction));
        expect_get(transaction, "m", NULL);
        expect_scan(transaction, &(sks_range){.prefix = sks_text("b")}, false, "");
        put(transaction, "written", "v");
        load_two(meanwhile.db, "a", "z");
        meanwhile.act = cases[i].act;
        EXPECT_STATUS(sks_commit(transaction, 0), cases[i].expected);
        assert_null(meanwhile.act);
        OK(sks_close(transaction));
    }
    OK(sks_close(meanwhile.db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(uncommitted_writes_are_seen_by_nobody_else),
        TEST(lost_update_is_a_conflict),
        TEST(write_skew_is_a_conflict),
        TEST(absent_key_that_came_and_went_is_a_conflict),
        TEST(phantom_is_a_conflict_exactly_within_the_range),
        TEST(scan_that_stopped_early_covers_only_what_it_passed),
        TEST(scan_to_an_open_end_covers_keys_beyond_the_last),
        TEST(range_delete_conflicts_with_what_it_reaches),
        TEST(bulk_load_conflicts_with_what_it_replaces),
        TEST(entry_that_expired_since_it_was_read_is_a_conflict),
        TEST(blind_writes_and_reads_of_own_writes_do_not_conflict),
        TEST(compare_and_swap_tells_empty_from_absent),
        TEST(others_commit_during_the_check_and_none_is_missed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
