/* What an iterator does with its own key, and after an error. */
#include "tests/support/disk.h"

#include <unistd.h>

static const sks_slice k = {"k", 1};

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
    struct image image = image_take();
    const char *table = image_name(&image, ".table", 0);
    cut_file(table, 9000);
    sks_status status = SKS_OK;
    while (status == SKS_OK)
        status = sks_iter_next(iter);
    EXPECT_STATUS(status, SKS_CORRUPT);
    EXPECT_STATUS(sks_put(NULL, k, k, 0), SKS_INVALID);
    EXPECT_STATUS(sks_iter_prev(iter), SKS_CORRUPT);
    EXPECT_MESSAGE(table);
    image_free(&image);
    OK(sks_iter_first(iter));
    sks_iter_destroy(iter);
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(iterator_can_seek_to_its_own_key),
        TEST(iterator_repeats_an_error_and_never_calls_it_the_end),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
