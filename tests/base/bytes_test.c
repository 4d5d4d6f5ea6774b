#include "tests/support/support.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/header.h"
#include "base/order.h"
#include "base/thread.h"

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

static void vector_hash_equals_the_plain_one(void **state)
{
    static uint8_t bytes[5000];
    uint64_t random = 2;
    for (size_t i = 0; i < sizeof bytes; i++)
        bytes[i] = (uint8_t)random_next(&random);
    for (size_t size = 0; size < sizeof bytes - 8; size++)
        assert_int_equal(hash_bytes(slice_of(bytes + size % 8, size)),
                         XXH3_64bits(bytes + size % 8, size));
}

static void hash_of_nothing_is_the_published_value(void **state)
{
    assert_int_equal(hash_bytes(sks_text("")), UINT64_C(0x2d06800538d394c2));
}

static void varints_round_trip_and_truncation_fails(void **state)
{
    for (unsigned bits = 0; bits < 64; bits++) {
        for (uint64_t value = (UINT64_C(1) << bits) - 1; value <= UINT64_C(1) << bits; value++) {
            uint8_t bytes[VARINT_MAX];
            const size_t size = (size_t)(store_varint(bytes, value) - bytes);
            assert_int_equal(size, varint_size(value));
            struct parser whole = parser_of(slice_of(bytes, size));
            struct parser cut = parser_of(slice_of(bytes, size - 1));
            assert_int_equal(parse_varint(&whole), value);
            assert_true(parser_finished(&whole));
            assert_int_equal(parse_varint(&cut), 0);
            assert_true(cut.failed);
        }
    }
}

static void frame_is_refused_after_any_flip_cut_or_move(void **state)
{
    sks_buffer bytes = {0};
    struct frame frame = {7, 300, sks_text("the body of a frame"), 0, 0};
    OK(frame_append(&bytes, 1000, &frame));
    assert_true(frame_parse(buffer_slice(&bytes), 1000, &frame));
    assert_true(frame.first == 7 && frame.second == 300 && frame.size == bytes.size);
    for (size_t bit = 0; bit < bytes.size * 8; bit++) {
        ((uint8_t *)bytes.data)[bit / 8] ^= 1U << bit % 8;
        assert_false(frame_parse(buffer_slice(&bytes), 1000, &frame));
        ((uint8_t *)bytes.data)[bit / 8] ^= 1U << bit % 8;
        assert_false(frame_parse(slice_of(bytes.data, bit / 8), 1000, &frame));
        assert_false(frame_parse(buffer_slice(&bytes), 1001 + bit, &frame));
    }
    sks_buffer_free(&bytes);
}

static void newer_version_or_unknown_feature_is_refused_by_name(void **state)
{
    for (uint64_t features = 0; features <= 1; features++) {
        sks_buffer bytes = {0};
        const struct frame frame = {FORMAT_VERSION + 1 - features, features * (FEATURES_KNOWN + 1),
                                    sks_bytes("\0\0\0\0\0\0\0\0x", 9), 0, 0};
        OK(buffer_append(&bytes, "SKS-TBL\n", 8));
        OK(frame_append(&bytes, 8, &frame));
        struct header header = {.magic = MAGIC_TABLE, .order_name = "x"};
        EXPECT_STATUS(header_parse(buffer_slice(&bytes), "some.table", &header), SKS_UNSUPPORTED);
        EXPECT_MESSAGE("some.table: written in a newer format");
        sks_buffer_free(&bytes);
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

static void clock_goes_on_when_the_system_clock_goes_back(void **state)
{
    take_control();
    const uint64_t start = clock_now_ms();
    advance_clock(-5000);
    assert_int_equal(clock_now_ms(), start);
    advance_clock(30);
    assert_int_equal(clock_now_ms(), start + 30);
}

static void every_status_has_its_own_name(void **state)
{
    for (sks_status a = SKS_OK; a <= SKS_CLOSED + 1; a++)
        for (sks_status b = SKS_OK; b < a; b++)
            assert_string_not_equal(sks_status_name(a), sks_status_name(b));
}

static void header_and_library_agree_on_the_version(void **state)
{
    const sks_slice start = text("%d.%d.", SKS_VERSION_MAJOR, SKS_VERSION_MINOR);
    assert_memory_equal(sks_version(), start.data, start.size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(word_wise_comparison_equals_memcmp),
        TEST(vector_hash_equals_the_plain_one),
        TEST(hash_of_nothing_is_the_published_value),
        TEST(varints_round_trip_and_truncation_fails),
        TEST(frame_is_refused_after_any_flip_cut_or_move),
        TEST(newer_version_or_unknown_feature_is_refused_by_name),
        TEST(prefix_range_carries_past_ff_bytes),
        TEST(buffer_takes_its_own_bytes_and_terminates_them),
        TEST(clock_goes_on_when_the_system_clock_goes_back),
        TEST(every_status_has_its_own_name),
        TEST(header_and_library_agree_on_the_version),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
