/* The input is an encoded batch. One that decodes must encode again, and be fit to write. */
#include "tests/fuzz/files.h"

static void give(const sks_batch *batch, seed_taker *take, void *context)
{
    sks_buffer bytes = {0};
    OK(sks_batch_encode(batch, &bytes));
    take(context, sks_buffer_slice(&bytes));
    sks_buffer_free(&bytes);
}

static void make_seeds(seed_taker *take, void *context)
{
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    give(batch, take, context);
    OK(sks_batch_put(batch, sks_text("apple"), sks_text("red")));
    OK(sks_batch_put(batch, sks_text(""), sks_text("")));
    OK(sks_batch_put_expiring(batch, sks_text("milk"), sks_text("fresh"), 1000));
    OK(sks_batch_delete(batch, sks_text("pear")));
    give(batch, take, context);
    OK(sks_batch_delete_range(batch, &(sks_range){.prefix = sks_text("ap")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.from = sks_text("b"), .to = sks_text("d")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.from = sks_text("x")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.to = sks_text("a")}));
    give(batch, take, context);
    sks_batch_destroy(batch);
}

static bool count_entry(void *count, const sks_batch_entry *entry)
{
    ++*(uint64_t *)count;
    return true;
}

static uint64_t count_entries(const sks_batch *batch)
{
    uint64_t count = 0;
    OK(sks_batch_each(batch, count_entry, &count));
    return count;
}

static void expect_round_trip(sks_batch *batch)
{
    const uint64_t count = count_entries(batch);
    sks_buffer bytes = {0};
    OK(sks_batch_encode(batch, &bytes));
    sks_batch_clear(batch);
    OK(sks_batch_decode(batch, sks_buffer_slice(&bytes)));
    assert_int_equal(count_entries(batch), count);
    sks_buffer_free(&bytes);
}

static void expect_writable(const sks_batch *batch)
{
    clear_database();
    sks_db *db = open_db(&(sks_options){.memtable_size = 4 << 10});
    OK(sks_write(db, batch, 0));
    assert_int_equal(stats_of(db).sequence, count_entries(batch));
    const uint64_t keys = count_keys(db);
    OK(sks_flush(db));
    assert_int_equal(count_keys(db), keys);
    OK(sks_close(db));
}

static bool decode(sks_slice input)
{
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    const sks_status status = sks_batch_decode(batch, input);
    if (status == SKS_OK) {
        expect_round_trip(batch);
        expect_writable(batch);
    } else {
        EXPECT(status == SKS_CORRUPT || status == SKS_UNSUPPORTED, "%s", sks_error_message());
        assert_int_equal(count_entries(batch), 0);
    }
    sks_batch_destroy(batch);
    return status == SKS_OK;
}

const struct target batch_target = {"batch", make_seeds, decode, NULL};
