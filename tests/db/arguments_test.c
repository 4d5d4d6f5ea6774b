/* Bad arguments, and calls on the wrong kind of handle. */
#include "tests/support/support.h"

static const sks_slice k = {"k", 1};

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(bad_arguments_are_named_and_change_nothing),
        TEST(only_the_empty_prefix_works_under_a_custom_order),
        TEST(null_empty_key_is_the_empty_key),
        TEST(longest_key_round_trips),
        TEST(snapshot_takes_no_writes_or_upkeep),
        TEST(handles_that_outlive_the_database_answer_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
