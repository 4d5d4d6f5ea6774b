/* The stack that a call needs, which base.h states. */
#include <pthread.h>

#include "skipstone/feed.h"
#include "tests/support/disk.h"

enum { PROMISED = 20 << 10, STACK_SIZE = 1 << 20, PAINT = 0xa5 };

static void hear(void *context, const sks_event *event)
{
}

static void write_in_every_way(sks_db *db)
{
    static const char value[100000];
    for (size_t i = 0; i < 2000; i++)
        OK(sks_put(db, sks_bytes(&i, sizeof i), sks_bytes(value, i * i % 30000),
                   i % 100 == 0 ? SKS_SYNC : 0));
    OK(sks_delete_range(db, &(sks_range){.from = sks_text("a"), .to = sks_text("b")}, 0));
    EXPECT_STATUS(sks_compare_and_swap(db, sks_text("key"), NULL, &(sks_slice){value, 9}, 0),
                  SKS_OK);
    sks_db *transaction;
    OK(sks_begin(db, &transaction));
    assert_true(count_keys(transaction) > 0);
    OK(sks_delete(transaction, sks_text("key"), 0));
    OK(sks_commit(transaction, SKS_SYNC));
    OK(sks_close(transaction));
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    for (size_t i = 0; i < 2000; i++)
        OK(sks_loader_put(loader, sks_bytes(&i, sizeof i), sks_bytes(value, 200)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

static void read_in_every_way(sks_db *db)
{
    const size_t key = 7;
    OK(sks_get_many(db, &(sks_slice){&key, sizeof key}, 1, NULL, &(bool){false}));
    OK(sks_estimate(db, NULL, NULL, NULL));
    sks_feed *feed;
    sks_db *snapshot;
    OK(sks_feed_create(db, NULL, SKS_SYNC, &feed));
    OK(sks_feed_snapshot(feed, &snapshot, NULL));
    assert_true(count_keys(snapshot) > 0);
    OK(sks_close(snapshot));
    sks_feed_destroy(feed);
}

static sks_status ignore_piece(void *context, const sks_backup_piece *piece)
{
    return SKS_OK;
}

static sks_status count_up(void *context, sks_db *transaction)
{
    return sks_add(transaction, sks_text("counter"), 1, NULL, 0);
}

/* Returns where the stack stood before the first call. */
static void *make_every_call(void *unused)
{
    for (int no_mmap = 0; no_mmap < 2; no_mmap++) {
        sks_db *db = open_db(&(sks_options){.memtable_size = 64 << 10,
                                            .no_mmap = no_mmap,
                                            .kept_log_size = 1 << 20,
                                            .listener = hear});
        write_in_every_way(db);
        read_in_every_way(db);
        OK(sks_backup(db, scratch("backup")));
        OK(sks_backup_since(db, scratch("second"), scratch("backup")));
        OK(sks_destroy(scratch("second")));
        OK(sks_destroy(scratch("backup")));
        OK(sks_backup_stream(db, scratch("backup"), ignore_piece, NULL));
        OK(sks_transact(db, count_up, NULL, 0));
        OK(sks_add(db, sks_text("counter"), 1, NULL, 0));
        OK(sks_compact(db, NULL));
        OK(sks_close(db));
        db = open_db(&(sks_options){.read_only = true});
        read_in_every_way(db);
        OK(sks_close(db));
        static struct image image;
        image = image_take();
        flip_bit(image_name(&image, ".table", 0), 200);
        image_free(&image);
        EXPECT_STATUS(sks_verify(scratch("db"), NULL, NULL, NULL), SKS_CORRUPT);
        flip_bit(MANIFEST, 50);
        OK(sks_repair(scratch("db"), NULL, NULL, NULL));
    }
    return __builtin_frame_address(0);
}

static void every_call_keeps_within_the_promised_stack(void **state)
{
    take_control(); /* The calling thread then does the background work too. */
    uint8_t *stack = aligned_alloc(64 << 10, STACK_SIZE);
    EXPECT(stack != NULL, "no memory");
    memset(stack, PAINT, STACK_SIZE);
    pthread_attr_t attributes;
    pthread_t thread;
    void *top = NULL;
    assert_true(pthread_attr_init(&attributes) == 0 &&
                pthread_attr_setstack(&attributes, stack, STACK_SIZE) == 0 &&
                pthread_create(&thread, &attributes, make_every_call, NULL) == 0 &&
                pthread_join(thread, &top) == 0 && pthread_attr_destroy(&attributes) == 0);
    const uint8_t *deepest = stack;
    while (*deepest == PAINT)
        deepest++;
    print_message("%td bytes of stack\n", (uint8_t *)top - deepest);
    assert_in_range((uint8_t *)top - deepest, 1, PROMISED);
    free(stack);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {TEST(every_call_keeps_within_the_promised_stack)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
