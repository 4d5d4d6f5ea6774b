#include "tests/memtable/map/fixture.h"

sks_status next_of_text(void *context, sks_slice *key, sks_slice *value)
{
    const char **rest = context;
    if (**rest == '\0')
        return SKS_NOT_FOUND;
    *key = sks_bytes(*rest, strcspn(*rest, "="));
    *rest += key->size + 1;
    *value = sks_bytes(*rest, strcspn(*rest, " "));
    *rest += value->size + strspn(*rest + value->size, " ");
    return SKS_OK;
}

sks_map_action store_context(void *context, const sks_slice *current, sks_slice *next)
{
    (void)current;
    if (context == NULL)
        return SKS_MAP_REMOVE;
    *next = *(const sks_slice *)context;
    return SKS_MAP_STORE;
}

sks_map *ordered_map_of(const sks_comparator *order, const char *entries)
{
    sks_map *map;
    OK(sks_map_create(order, &map));
    for (sks_slice key, value; next_of_text(&entries, &key, &value) == SKS_OK;)
        OK(sks_map_put(map, key, value));
    return map;
}

sks_map *map_of(const char *entries)
{
    return ordered_map_of(NULL, entries);
}

sks_status try_view(sks_map *map, const char *interval, sks_map **view)
{
    const sks_slice from = sks_bytes(interval + 1, strcspn(interval + 1, ","));
    const char *rest = interval + from.size + 2;
    const sks_slice to = sks_bytes(rest, strcspn(rest, ")]"));
    const sks_map_bounds bounds = {.from = from.size > 0 ? &from : NULL,
                                   .to = to.size > 0 ? &to : NULL,
                                   .exclude_from = interval[0] == '(',
                                   .include_to = rest[to.size] == ']',
                                   .descending = rest[to.size + 1] == '-'};
    return sks_map_view(map, &bounds, view);
}

sks_map *view_of(sks_map *map, const char *interval)
{
    sks_map *view;
    OK(try_view(map, interval, &view));
    return view;
}

void expect_entries(sks_map *map, const char *entries)
{
    enum { ENTRIES_MAX = 32 };
    sks_slice keys[ENTRIES_MAX];
    sks_slice values[ENTRIES_MAX];
    size_t count = 0;
    for (const char *rest = entries; next_of_text(&rest, &keys[count], &values[count]) == SKS_OK;)
        EXPECT(++count < ENTRIES_MAX, "too many entries");
    sks_map_iter *iter;
    OK(sks_map_iter_create(map, &iter));
    for (int backward = 0; backward < 2; backward++) {
        sks_status (*const step)(sks_map_iter *) = backward ? sks_map_iter_prev : sks_map_iter_next;
        for (size_t i = 0; i < count; i++) {
            const size_t at = backward ? count - 1 - i : i;
            EXPECT(step(iter) == SKS_OK && same(sks_map_iter_key(iter), keys[at]) &&
                       same(sks_map_iter_value(iter), values[at]),
                   "entry %zu of \"%s\" is not in its place", at + 1, entries);
        }
        EXPECT(step(iter) == SKS_NOT_FOUND, "there is more than \"%s\"", entries);
    }
    sks_map_iter_destroy(iter);
    size_t size;
    OK(sks_map_size(map, &size));
    assert_int_equal(size, count);
}

void expect_slice(sks_slice slice, const char *expected)
{
    EXPECT(slice.data != NULL, "no bytes, not \"%s\"", expected);
    EXPECT(same(slice, sks_text(expected)), "\"%.*s\", not \"%s\"", (int)slice.size,
           (const char *)slice.data, expected);
}

void expect_buffer(const sks_buffer *buffer, const char *expected)
{
    expect_slice(sks_bytes(buffer->data, buffer->size), expected);
    assert_string_equal(buffer->data, expected);
}
