/* Batches as bytes. */
#include "tests/support/support.h"

static const sks_slice k = {"k", 1};

static bool describe(void *buffer, const sks_batch_entry *entry)
{
    char *line = buffer;
    const size_t size = strlen(line);
    (void)snprintf(line + size, 100 - size, "%d:%d,%d,%d,%d,%d,%d ", entry->kind,
                   (int)entry->key.size, (int)entry->value.size, entry->expiry_ms != 0,
                   entry->range.from.data != NULL, entry->range.to.data != NULL,
                   (int)entry->range.prefix.size);
    return true;
}

static void batch_survives_as_bytes_and_any_damage_is_refused(void **state)
{
    sks_batch *batch, *copy;
    sks_buffer bytes = {0};
    OK(sks_batch_create(&batch));
    OK(sks_batch_create(&copy));
    OK(sks_batch_put_expiring(batch, k, sks_text("vv"), 10));
    OK(sks_batch_delete(batch, k));
    OK(sks_batch_delete_range(batch, &(sks_range){.to = sks_text("")}));
    OK(sks_batch_delete_range(batch, &(sks_range){.prefix = k}));
    OK(sks_batch_encode(batch, &bytes));
    for (size_t bit = 0; bit < bytes.size * 8; bit++) {
        ((uint8_t *)bytes.data)[bit / 8] ^= 1U << bit % 8;
        EXPECT_STATUS(sks_batch_decode(copy, sks_buffer_slice(&bytes)), SKS_CORRUPT);
        ((uint8_t *)bytes.data)[bit / 8] ^= 1U << bit % 8;
        EXPECT_STATUS(sks_batch_decode(copy, sks_bytes(bytes.data, bit / 8)), SKS_CORRUPT);
    }
    OK(sks_batch_decode(copy, sks_buffer_slice(&bytes)));
    char line[100] = "";
    OK(sks_batch_each(copy, describe, line));
    assert_string_equal(line, "0:1,2,1,0,0,0 1:1,0,0,0,0,0 2:0,0,0,0,1,0 2:0,0,0,0,0,1 ");
    sks_buffer_free(&bytes);
    sks_batch_destroy(batch);
    sks_batch_destroy(copy);
}

static void batch_can_be_appended_to_itself(void **state)
{
    sks_db *db = open_db(&(sks_options){.memtable_size = 4096});
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_batch_put(batch, k, k));
    for (int i = 0; i < 12; i++)
        OK(sks_batch_append(batch, batch));
    OK(sks_write(db, batch, 0));
    assert_int_equal(stats_of(db).sequence, 4096);
    expect_scan(db, NULL, false, "k=k");
    sks_batch_destroy(batch);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(batch_survives_as_bytes_and_any_damage_is_refused),
        TEST(batch_can_be_appended_to_itself),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
