/* Saving a map as bytes, and loading it. */
#include "base/bytes.h"
#include "tests/memtable/map/fixture.h"

static sks_buffer saved(sks_map *map)
{
    sks_buffer bytes = {0};
    OK(sks_map_save(map, write_buffer, &bytes));
    return bytes;
}

static sks_status load(const sks_comparator *order, sks_slice bytes, sks_map **map)
{
    return sks_map_load(order, read_slice, &bytes, map);
}

static void expect_reloaded(const sks_comparator *order, sks_map *map, const char *entries)
{
    sks_buffer bytes = saved(map);
    sks_map *loaded;
    OK(load(order, buffer_slice(&bytes), &loaded));
    expect_entries(loaded, entries);
    sks_map_destroy(loaded);
    sks_map_destroy(map);
    sks_buffer_free(&bytes);
}

/* With enough in it for several frames. */
static sks_map *large_map(char filler)
{
    static char value[3000];
    memset(value, filler, sizeof value);
    sks_map *map = map_of("");
    for (size_t i = 0; i < 100; i++)
        OK(sks_map_put(map, text("%03zu", i), sks_bytes(value, 30 * i)));
    return map;
}

static void maps_and_views_load_as_their_clones_would_be(void **state)
{
    expect_reloaded(NULL, map_of(""), "");
    expect_reloaded(NULL, map_of("= a=1 b="), "= a=1 b=");
    expect_reloaded(&reversed_order, ordered_map_of(&reversed_order, "a=1 b=2"), "b=2 a=1");
    sks_map *map = map_of("a=1 b=2 c=3 d=4");
    expect_reloaded(NULL, view_of(map, "[b,d)-"), "c=3 b=2");
    sks_map_destroy(map);
}

static sks_status read_byte(void *slice, void *data, size_t capacity, size_t *size)
{
    return read_slice(slice, data, 1, size);
}

static void load_takes_short_reads_and_stops_at_the_end_of_the_map(void **state)
{
    sks_map *map = large_map('x');
    sks_buffer bytes = saved(map);
    OK(sks_map_save(map, write_buffer, &bytes));
    OK(buffer_append(&bytes, "rest", 4));
    sks_slice rest = buffer_slice(&bytes);
    for (int i = 0; i < 2; i++) {
        sks_map *loaded;
        bool equal = false;
        OK(sks_map_load(NULL, i == 0 ? read_slice : read_byte, &rest, &loaded));
        OK(sks_map_equal(map, loaded, &equal));
        assert_true(equal);
        sks_map_destroy(loaded);
    }
    expect_slice(rest, "rest");
    sks_buffer_free(&bytes);
    sks_map_destroy(map);
}

static void every_cut_and_every_flipped_bit_is_refused(void **state)
{
    sks_map *map = map_of("apple=red pear=green");
    sks_buffer bytes = saved(map);
    sks_map_destroy(map);
    for (size_t at = 0; at < bytes.size; at++) {
        EXPECT_STATUS(load(NULL, slice_of(bytes.data, at), &map), SKS_CORRUPT);
        EXPECT_MESSAGE("cut short");
        for (unsigned bit = 0; bit < 8; bit++) {
            ((uint8_t *)bytes.data)[at] ^= 1U << bit;
            EXPECT_STATUS(load(NULL, buffer_slice(&bytes), &map), SKS_CORRUPT);
            assert_null(map);
            ((uint8_t *)bytes.data)[at] ^= 1U << bit;
        }
    }
    sks_buffer_free(&bytes);
}

struct splice {
    sks_buffer bytes;
    int calls, from, to;
};

static sks_status write_some_frames(void *context, sks_slice bytes)
{
    struct splice *splice = context;
    const int call = splice->calls++;
    return call >= splice->from && call < splice->to ? write_buffer(&splice->bytes, bytes) : SKS_OK;
}

static void frames_of_another_save_are_refused(void **state)
{
    struct splice splice = {0};
    for (int i = 0; i < 2; i++) {
        sks_map *map = large_map(i == 0 ? 'x' : 'y');
        splice = (struct splice){splice.bytes, .from = 2 * i, .to = i == 0 ? 2 : 99};
        OK(sks_map_save(map, write_some_frames, &splice));
        sks_map_destroy(map);
    }
    assert_in_range(splice.calls, 4, 99);
    sks_map *map;
    EXPECT_STATUS(load(NULL, buffer_slice(&splice.bytes), &map), SKS_CORRUPT);
    sks_buffer_free(&splice.bytes);
}

static void another_order_is_refused_by_name_or_by_its_keys(void **state)
{
    sks_map *map = map_of("a=1 b=2");
    sks_buffer bytes = saved(map);
    sks_map_destroy(map);
    EXPECT_STATUS(load(&reversed_order, buffer_slice(&bytes), &map), SKS_UNSUPPORTED);
    EXPECT_MESSAGE("bytewise");
    sks_comparator impostor = reversed_order;
    impostor.name = "bytewise";
    EXPECT_STATUS(load(&impostor, buffer_slice(&bytes), &map), SKS_CORRUPT);
    EXPECT_MESSAGE("out of order");
    sks_buffer_free(&bytes);
    impostor.name = NULL;
    expect_reloaded(&impostor, ordered_map_of(&impostor, "a=1 b=2"), "b=2 a=1");
}

static sks_status refuse_write(void *status, sks_slice bytes)
{
    return *(sks_status *)status;
}

static sks_status refuse_read(void *status, void *data, size_t capacity, size_t *size)
{
    return *(sks_status *)status;
}

static void failure_of_a_callback_is_returned(void **state)
{
    sks_map *map = map_of("a=1");
    sks_map *loaded;
    sks_status statuses[] = {SKS_IO_ERROR, SKS_NOT_FOUND};
    for (size_t i = 0; i < 2; i++) {
        EXPECT_STATUS(sks_map_save(map, refuse_write, &statuses[i]), statuses[i]);
        EXPECT_STATUS(sks_map_load(NULL, refuse_read, &statuses[i], &loaded), statuses[i]);
        assert_null(loaded);
    }
    EXPECT_STATUS(sks_map_save(map, NULL, NULL), SKS_INVALID);
    EXPECT_STATUS(sks_map_load(NULL, NULL, NULL, &loaded), SKS_INVALID);
    sks_map_destroy(map);
}

static int count_comparison(void *count, sks_slice a, sks_slice b)
{
    ++*(size_t *)count;
    return slice_compare(a, b);
}

static void load_and_steps_backwards_take_few_comparisons(void **state)
{
    enum { KEYS = 20000 };
    size_t count = 0;
    const sks_comparator counting = {.compare = count_comparison, .context = &count};
    sks_map *map = ordered_map_of(&counting, "");
    for (int i = 0; i < KEYS; i++)
        OK(sks_map_put(map, text("%06d", i * 7919 % KEYS), sks_text("")));
    sks_buffer bytes = saved(map);
    sks_map_destroy(map);
    count = 0;
    OK(load(&counting, buffer_slice(&bytes), &map));
    assert_in_range(count, 1, KEYS);
    sks_map_iter *iter;
    OK(sks_map_iter_create(map, &iter));
    for (int i = KEYS; i-- > 0;) {
        OK(sks_map_iter_prev(iter));
        expect_slice(sks_map_iter_key(iter), text("%06d", i).data);
    }
    assert_in_range(count, 1, 6 * KEYS);
    sks_map_iter_destroy(iter);
    sks_map_destroy(map);
    sks_buffer_free(&bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(maps_and_views_load_as_their_clones_would_be),
        cmocka_unit_test(load_takes_short_reads_and_stops_at_the_end_of_the_map),
        cmocka_unit_test(every_cut_and_every_flipped_bit_is_refused),
        cmocka_unit_test(frames_of_another_save_are_refused),
        cmocka_unit_test(another_order_is_refused_by_name_or_by_its_keys),
        cmocka_unit_test(failure_of_a_callback_is_returned),
        cmocka_unit_test(load_and_steps_backwards_take_few_comparisons),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
