/* The change feed, and the position that a follower stores. */
#include <pthread.h>

#include "base/os/system.h"
#include "skipstone/feed.h"
#include "tests/support/disk.h"

static const sks_options keeping = {.kept_log_size = 64 << 20};

static sks_db *open_reader(void)
{
    sks_db *db;
    OK(sks_open(scratch("db"), &(sks_options){.read_only = true}, &db));
    return db;
}

static sks_feed *feed_after(sks_db *db, sks_position position)
{
    sks_feed *feed;
    OK(sks_feed_create(db, &position, 0, &feed));
    return feed;
}

static sks_position take_snapshot(sks_feed *feed, const char *entries)
{
    sks_db *snapshot;
    sks_position position;
    OK(sks_feed_snapshot(feed, &snapshot, &position));
    if (entries != NULL)
        expect_scan(snapshot, NULL, false, entries);
    OK(sks_close(snapshot));
    return position;
}

static sks_position position_now(sks_db *db)
{
    sks_feed *feed = feed_after(db, (sks_position){0});
    const sks_position position = take_snapshot(feed, NULL);
    sks_feed_destroy(feed);
    return position;
}

static bool describe(void *to, const sks_batch_entry *entry)
{
    const sks_slice key = entry->kind == SKS_WRITE_DELETE_RANGE ? entry->range.prefix : entry->key;
    const char *kinds[] = {entry->expiry_ms != 0 ? "~" : "+", "-", "*"};
    OK(write_buffer(to, text("%s%.*s", kinds[entry->kind], (int)key.size, (const char *)key.data)));
    return true;
}

/* Reads to the end, or to a gap. Each commit is followed by a space, and a gap is "!". */
static sks_position expect_commits(sks_feed *feed, const char *expected)
{
    sks_buffer seen = {0};
    sks_position position = {0};
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    sks_status status;
    while ((status = sks_feed_next(feed, 0, batch, &position)) == SKS_OK) {
        OK(sks_batch_each(batch, describe, &seen));
        OK(write_buffer(&seen, sks_text(" ")));
    }
    EXPECT(status == SKS_NOT_FOUND || status == SKS_GAP, "%s", sks_error_message());
    OK(write_buffer(&seen, sks_bytes(status == SKS_GAP ? "!" : "", status == SKS_GAP ? 2 : 1)));
    assert_string_equal(seen.data, expected);
    sks_buffer_free(&seen);
    sks_batch_destroy(batch);
    return position;
}

static sks_position expect_after(sks_db *db, sks_position position, const char *expected)
{
    sks_feed *feed = feed_after(db, position);
    position = expect_commits(feed, expected);
    sks_feed_destroy(feed);
    return position;
}

static void commits_come_whole_and_in_order_to_a_reader_beside_the_writer(void **state)
{
    sks_db *db = open_db(NULL);
    put(db, "a", "1");
    sks_db *reader = open_reader();
    sks_feed *feed = feed_after(reader, (sks_position){0});
    expect_commits(feed, "!");
    put(db, "b", "2");
    take_snapshot(feed, "a=1 b=2");
    expect_commits(feed, "");
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_batch_put_until(batch, sks_text("c"), sks_text("3"), UINT64_MAX));
    OK(sks_batch_delete(batch, sks_text("a")));
    OK(sks_batch_delete_range(batch, &(sks_range){.prefix = sks_text("b")}));
    OK(sks_write(db, batch, 0));
    put(db, "d", "4");
    assert_int_equal(expect_commits(feed, "~c-a*b +d ").sequence, stats_of(db).sequence);
    put(db, "e", "5");
    OK(sks_flush(db)); /* the feed has that log open */
    put(db, "f", "6");
    expect_commits(feed, "+e +f ");
    OK(sks_close(db));
    OK(sks_close(reader));
    EXPECT_STATUS(sks_feed_next(feed, 0, batch, NULL), SKS_CLOSED);
    sks_feed_destroy(feed);
    sks_batch_destroy(batch);
}

static void position_at_the_end_outlasts_flushes_and_reopens(void **state)
{
    sks_db *db = open_db(NULL);
    sks_position position = position_now(db);
    for (int round = 0; round < 12; round++) {
        put(db, "k", "v");
        position = expect_after(db, position, "+k ");
        if (round % 3 == 0)
            OK(sks_compact(db, NULL));
        OK(sks_close(db));
        db = open_db(NULL);
        const sks_position now = position_now(db);
        assert_memory_equal(&now, &position, sizeof now);
    }
    OK(sks_close(db));
}

static void flushed_commits_are_a_gap_unless_their_logs_are_kept(void **state)
{
    for (int keeps = 0; keeps < 2; keeps++) {
        sks_db *db = open_db(keeps ? &keeping : NULL);
        const sks_position start = position_now(db);
        for (int i = 0; i < 3; i++) {
            put(db, text("%d", i).data, "");
            OK(sks_flush(db));
        }
        assert_int_equal(count_files(scratch("db"), ".kept", NULL), keeps ? 3 : 0);
        expect_after(db, start, keeps ? "+0 +1 +2 " : "!");
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
        assert_int_equal(count_files(scratch(""), "db", NULL), 0);
    }
}

static void kept_logs_stay_within_their_size_and_go_with_the_option(void **state)
{
    enum { LIMIT = 1 << 20 };
    static const char value[1000];
    sks_db *db = open_db(&(sks_options){.kept_log_size = LIMIT, .memtable_size = 64 << 10});
    const sks_position start = position_now(db);
    for (int i = 0; i < 4000; i++)
        OK(sks_put(db, text("%d", i), sks_bytes(value, sizeof value), 0));
    OK(sks_close(db));
    uint64_t bytes = 0;
    count_files(scratch("db"), ".kept", &bytes);
    assert_in_range(bytes, LIMIT / 2, LIMIT);
    db = open_db(NULL);
    expect_after(db, start, "!");
    put(db, "k", "v");
    OK(sks_close(db));
    assert_int_equal(count_files(scratch("db"), ".kept", NULL), 0);
}

static void damaged_kept_log_is_a_gap_and_no_damage(void **state)
{
    sks_db *db = open_db(&keeping);
    const sks_position start = position_now(db);
    put(db, "a", "first");
    put(db, "b", "second");
    OK(sks_flush(db));
    put(db, "c", "third");
    OK(sks_close(db));
    struct image image = image_take();
    const char *kept = image_name(&image, ".kept", 0);
    flip_bit(kept, offset_in(kept, "second"));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    db = open_reader();
    expect_after(db, start, "+a !");
    remove_file(kept);
    expect_after(db, start, "!");
    OK(sks_close(db));
    image_free(&image);
}

static void gap_lasts_until_a_snapshot(void **state)
{
    take_control();
    sks_db *db = open_db(&keeping);
    sks_feed *feed = feed_after(db, position_now(db));
    put(db, "a", "1");
    OK(sks_flush(db));
    struct image image = image_take();
    const char *kept = image_name(&image, ".kept", 0);
    sks_buffer log = read_file(kept);
    remove_file(kept);
    expect_commits(feed, "!");
    write_file(kept, sks_buffer_slice(&log));
    expect_commits(feed, "!");
    EXPECT_MESSAGE("take a snapshot");
    take_snapshot(feed, NULL);
    put(db, "b", "2");
    expect_commits(feed, "+b ");
    sks_buffer_free(&log);
    image_free(&image);
    sks_feed_destroy(feed);
    OK(sks_close(db));
}

static void twice_the_memtable_keeps_a_full_log(void **state)
{
    static const char value[1000];
    take_control();
    for (size_t size = 65536; size < 12 << 20; size += size / 2) {
        sks_db *db = open_db(&(sks_options){.memtable_size = size, .kept_log_size = 2 * size});
        for (int i = 0; stats_of(db).memtables < 2; i++)
            OK(sks_put(db, text("%d", i), sks_bytes(value, sizeof value), 0));
        run_background_jobs(db);
        assert_int_equal(count_files(scratch("db"), ".kept", NULL), 1);
        OK(sks_close(db));
        OK(sks_destroy(scratch("db")));
    }
}

static void bulk_load_is_a_gap(void **state)
{
    sks_db *db = open_db(&keeping);
    put(db, "a", "1");
    sks_feed *feed = feed_after(db, position_now(db));
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, sks_text("b"), sks_text("2")));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    put(db, "c", "3");
    expect_commits(feed, "!");
    EXPECT_MESSAGE("take a snapshot");
    take_snapshot(feed, "a=1 b=2 c=3");
    put(db, "d", "4");
    expect_commits(feed, "+d ");
    sks_feed_destroy(feed);
    OK(sks_close(db));
}

static void commit_that_a_crash_took_back_is_not_mistaken_for_its_successor(void **state)
{
    take_control();
    sks_db *db = open_db(&keeping);
    put(db, "kept", "");
    const sks_position safe = position_now(db);
    struct image crash = image_take();
    put(db, "lost", "");
    const sks_position lost = expect_after(db, safe, "+lost ");
    OK(sks_close(db));
    image_restore(&crash);
    db = open_db(&keeping);
    expect_after(db, lost, "!");
    put(db, "heir", "");
    assert_int_equal(position_now(db).sequence, lost.sequence);
    put(db, "next", "");
    expect_after(db, lost, "!");
    expect_after(db, safe, "+heir +next ");
    OK(sks_close(db));
    image_free(&crash);
}

static void position_of_another_database_is_refused(void **state)
{
    sks_db *db = open_db(NULL);
    put(db, "a", "1");
    const sks_position position = position_now(db);
    OK(sks_backup(db, scratch("backup")));
    sks_db *other;
    sks_feed *feed;
    OK(sks_open(scratch("backup"), NULL, &other));
    EXPECT_STATUS(sks_feed_create(other, &position, 0, &feed), SKS_INVALID);
    EXPECT_MESSAGE("another database");
    EXPECT_STATUS(sks_feed_create(db, &position, 2, &feed), SKS_INVALID);
    OK(sks_close(other));

    sks_db *reader = open_reader();
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    feed = feed_after(reader, position);
    OK(sks_close(db));
    OK(sks_destroy(scratch("db")));
    EXPECT_STATUS(sks_feed_next(feed, 0, batch, NULL), SKS_NO_DATABASE);
    sks_feed_destroy(feed);
    sks_batch_destroy(batch);
    OK(sks_close(reader));
}

static unsigned naps;

static void count_nap(uint64_t duration_ns)
{
    naps++;
    advance_clock((int64_t)(duration_ns / 1000000));
}

static void waiting_feed_sleeps(void **state)
{
    take_control();
    static struct system napping;
    napping = *os;
    napping.sleep_ns = count_nap;
    os = &napping;
    sks_db *db = open_db(NULL);
    sks_feed *feed = feed_after(db, position_now(db));
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    EXPECT_STATUS(sks_feed_next(feed, 10000, batch, NULL), SKS_NOT_FOUND);
    assert_in_range(naps, 490, 510);
    sks_batch_destroy(batch);
    sks_feed_destroy(feed);
    OK(sks_close(db));
}

enum { RACED = 20000 };

static void *put_many(void *db)
{
    for (int i = 0; i < RACED; i++)
        OK(sks_put(db, text("%d", i), text("%100d", i), 0));
    return NULL;
}

static bool expect_key(void *number, const sks_batch_entry *entry)
{
    assert_true(same(entry->key, text("%d", *(int *)number)));
    return true;
}

static void feed_keeps_up_across_many_logs_of_a_live_writer(void **state)
{
    sks_db *db = open_db(&(sks_options){.kept_log_size = 1 << 30, .memtable_size = 64 << 10});
    sks_db *reader = open_reader();
    sks_feed *feeds[] = {feed_after(db, position_now(db)), feed_after(reader, position_now(db))};
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, put_many, db), 0);
    for (int i = 0; i < RACED; i++) {
        for (size_t k = 0; k < 2; k++) {
            OK(sks_feed_next(feeds[k], 100000, batch, NULL));
            OK(sks_batch_each(batch, expect_key, &i));
            OK(sks_get(db, text("%d", i), NULL));
        }
    }
    assert_int_equal(pthread_join(thread, NULL), 0);
    sks_feed_destroy(feeds[0]);
    sks_feed_destroy(feeds[1]);
    sks_batch_destroy(batch);
    OK(sks_close(reader));
    OK(sks_close(db));
}

static void expect_applied(sks_db *db, uint64_t sequence, bool written_since)
{
    sks_position position;
    bool written = !written_since;
    OK(sks_applied_position(db, &position, &written));
    assert_int_equal(position.sequence, sequence);
    assert_int_equal(position.database, sequence != 0 ? 7 : 0);
    assert_true(written == written_since);
}

static void applied_position_is_stored_with_its_batch_and_outside_the_keys(void **state)
{
    sks_db *db = open_db(NULL);
    sks_db *reader = open_reader();
    sks_feed *onward = feed_after(db, position_now(db));
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    expect_applied(db, 0, false);
    OK(sks_apply(db, batch, &(sks_position){7, 8, 1}, 0));
    expect_applied(db, 1, false);
    expect_commits(onward, " ");
    OK(sks_flush(db));
    expect_applied(db, 1, false);
    OK(sks_batch_put(batch, sks_text("a"), sks_text("1")));
    OK(sks_apply(db, batch, &(sks_position){7, 8, 2}, SKS_SYNC));
    expect_commits(onward, "+a ");
    sks_feed_destroy(onward);
    OK(sks_refresh(reader));
    expect_applied(reader, 2, false);
    EXPECT_STATUS(sks_apply(reader, batch, &(sks_position){7, 8, 3}, 0), SKS_READ_ONLY);
    for (int round = 0; round < 4; round++) {
        if (round == 1)
            OK(sks_compact(db, NULL));
        if (round == 2)
            put(db, "a", "1");
        OK(sks_close(db));
        db = open_db(NULL);
        expect_applied(db, 2, round >= 2);
        expect_scan(db, NULL, false, "a=1");
    }
    sks_batch_destroy(batch);
    OK(sks_close(reader));
    OK(sks_close(db));
}

static void replace(sks_db *db, const char *key, uint64_t sequence)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    if (key != NULL) {
        OK(sks_loader_put(loader, sks_text(key), sks_text("new")));
        OK(sks_loader_put_until(loader, sks_text("expired"), sks_text(""), 1));
    }
    OK(sks_loader_replace(loader, &(sks_position){7, 8, sequence}));
    sks_loader_destroy(loader);
}

static void load_replaces_everything_at_once_but_not_for_snapshots(void **state)
{
    sks_db *db = open_db(NULL);
    put(db, "a", "old");
    OK(sks_flush(db));
    put(db, "b", "old");
    sks_db *snapshot;
    sks_db *transaction;
    OK(sks_snapshot(db, &snapshot));
    OK(sks_begin(db, &transaction));
    expect_get(transaction, "a", "old");
    replace(db, "z", 5);
    EXPECT_STATUS(sks_commit(transaction, 0), SKS_CONFLICT);
    OK(sks_close(transaction));
    expect_scan(db, NULL, false, "z=new");
    OK(sks_compact(db, NULL));
    expect_scan(snapshot, NULL, false, "a=old b=old");
    OK(sks_close(snapshot));
    OK(sks_close(db));
    db = open_db(NULL);
    expect_scan(db, NULL, false, "z=new");
    expect_applied(db, 5, false);
    replace(db, NULL, 6);
    expect_scan(db, NULL, false, "");
    expect_applied(db, 6, false);
    OK(sks_compact(db, NULL));
    assert_int_equal(stats_of(db).table_bytes, 0);
    OK(sks_close(db));
}

static sks_db *overtaker;

static int open_after_two_flushes(int directory, const char *name, int flags)
{
    sks_db *db = overtaker;
    overtaker = NULL;
    if (db != NULL) {
        put(db, "b", "");
        OK(sks_flush(db));
        put(db, "c", "");
        OK(sks_flush(db));
    }
    return system_native.open(directory, name, flags);
}

/* The writer ends two logs after the feed has learnt how far it may read, and before it reads. */
static void writer_that_overtakes_a_feed_leaves_no_gap(void **state)
{
    static struct system racing;
    take_control();
    racing = *os;
    racing.open = open_after_two_flushes;
    os = &racing;
    sks_db *db = open_db(&keeping);
    put(db, "a", "");
    sks_feed *feed = feed_after(db, position_now(db));
    overtaker = db;
    expect_commits(feed, "");
    expect_commits(feed, "+b +c ");
    sks_feed_destroy(feed);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(commits_come_whole_and_in_order_to_a_reader_beside_the_writer),
        TEST(position_at_the_end_outlasts_flushes_and_reopens),
        TEST(flushed_commits_are_a_gap_unless_their_logs_are_kept),
        TEST(kept_logs_stay_within_their_size_and_go_with_the_option),
        TEST(damaged_kept_log_is_a_gap_and_no_damage),
        TEST(gap_lasts_until_a_snapshot),
        TEST(twice_the_memtable_keeps_a_full_log),
        TEST(bulk_load_is_a_gap),
        TEST(commit_that_a_crash_took_back_is_not_mistaken_for_its_successor),
        TEST(position_of_another_database_is_refused),
        TEST(waiting_feed_sleeps),
        TEST(feed_keeps_up_across_many_logs_of_a_live_writer),
        TEST(applied_position_is_stored_with_its_batch_and_outside_the_keys),
        TEST(load_replaces_everything_at_once_but_not_for_snapshots),
        TEST(writer_that_overtakes_a_feed_leaves_no_gap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
