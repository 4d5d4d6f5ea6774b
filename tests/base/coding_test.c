/* Hashes, varints, frames and headers: what every file is made of. */
#include "tests/support/support.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/format/header.h"
#include "base/hash.h"
#include "base/os/random.h"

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

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(vector_hash_equals_the_plain_one),
        TEST(hash_of_nothing_is_the_published_value),
        TEST(varints_round_trip_and_truncation_fails),
        TEST(frame_is_refused_after_any_flip_cut_or_move),
        TEST(newer_version_or_unknown_feature_is_refused_by_name),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
