/* Slices, buffers and ranges. */
#include "tests/support/support.h"

#include "base/order.h"
#include "base/os/random.h"

static int sign(int value)
{
    return (value > 0) - (value < 0);
}

static void word_wise_comparison_equals_memcmp(void **state)
{
    uint64_t random = 1;
    for (int round = 0; round < 200000; round++) {
        uint8_t bytes[2][40];
        for (size_t i = 0; i < sizeof bytes[0]; i++) {
            bytes[0][i] = random_next(&random) % 2 ? 0 : 0xff;
            bytes[1][i] = random_next(&random) % 16 ? bytes[0][i] : (uint8_t)random_next(&random);
        }
        const sks_slice a = slice_of(bytes[0], random_next(&random) % 41);
        const sks_slice b = slice_of(bytes[1], random_next(&random) % 41);
        size_t shared = 0;
        while (shared < MIN(a.size, b.size) && bytes[0][shared] == bytes[1][shared])
            shared++;
        const int prefix = memcmp(a.data, b.data, MIN(a.size, b.size));
        const int expected = prefix != 0 ? sign(prefix) : (a.size > b.size) - (a.size < b.size);
        assert_int_equal(sign(slice_compare(a, b)), expected);
        assert_int_equal(slice_shared(a, b), shared);
        const size_t offset = random_next(&random) % (shared + 1);
        uint8_t padded[8] = {0};
        memcpy(padded, bytes[0] + offset, MIN(a.size - offset, 8));
        assert_int_equal(slice_head(a, offset), load_sortable(padded));
    }
}

static void prefix_range_carries_past_ff_bytes(void **state)
{
    uint8_t bytes[16];
    uint8_t *storage = bytes;
    assert_true(same(range_copy_prefix(sks_text("a\xff\xff"), &storage).to, sks_text("b")));
    assert_null(range_copy_prefix(sks_text("\xff"), &storage).to.data);
    assert_null(range_copy_prefix(sks_text(""), &storage).to.data);
}

static void buffer_takes_its_own_bytes_and_terminates_them(void **state)
{
    sks_buffer buffer = {0};
    OK(buffer_assign(&buffer, sks_text("")));
    assert_string_equal(buffer.data, "");
    OK(buffer_assign(&buffer, sks_text("longer than the first allocation")));
    OK(buffer_assign(&buffer, slice_after(buffer_slice(&buffer), 7)));
    assert_string_equal(buffer.data, "than the first allocation");
    sks_buffer_free(&buffer);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(word_wise_comparison_equals_memcmp),
        TEST(prefix_range_carries_past_ff_bytes),
        TEST(buffer_takes_its_own_bytes_and_terminates_them),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
