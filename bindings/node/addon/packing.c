#include "packing.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#define ABSENT UINT32_MAX

/* Large enough for a short scan or a few gets. */
enum { FIRST_CAPACITY = 1024 };

static const void *advance(sks_slice *rest, size_t size)
{
    assert(size <= rest->size);
    const char *front = rest->data;
    *rest = (sks_slice){front + size, rest->size - size};
    return front;
}

uint32_t unpack_number(sks_slice *rest)
{
    const uint8_t *bytes = advance(rest, sizeof(uint32_t));
    return bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

sks_slice unpack_item(sks_slice *rest)
{
    const uint32_t size = unpack_number(rest);
    return size == ABSENT ? (sks_slice){0} : (sks_slice){advance(rest, size), size};
}

uint64_t unpack_count(sks_slice *rest)
{
    sks_slice item = unpack_item(rest);
    const uint64_t low = unpack_number(&item);
    return low | (uint64_t)unpack_number(&item) << 32;
}

static bool reserve(sks_buffer *packed, size_t size)
{
    if (packed->data != NULL && size <= packed->capacity - packed->size)
        return true;
    const size_t capacity = 2 * packed->size + size + FIRST_CAPACITY;
    void *data = realloc(packed->data, capacity);
    if (data == NULL)
        return false;
    packed->data = data;
    packed->capacity = capacity;
    return true;
}

sks_status pack_item(sks_buffer *packed, sks_slice item)
{
    assert(item.size <= SKS_MAX_VALUE_SIZE && (item.data != NULL || item.size == 0));
    const uint32_t size = item.data != NULL ? (uint32_t)item.size : ABSENT;
    if (!reserve(packed, sizeof size + item.size))
        return SKS_NO_MEMORY;
    uint8_t *end = (uint8_t *)packed->data + packed->size;
    for (size_t i = 0; i < sizeof size; i++)
        end[i] = (uint8_t)(size >> 8 * i);
    if (item.data != NULL)
        memcpy(end + sizeof size, item.data, item.size);
    packed->size += sizeof size + item.size;
    return SKS_OK;
}

sks_status pack_present(sks_buffer *packed, sks_slice item)
{
    return pack_item(packed, item.size > 0 ? item : (sks_slice){"", 0});
}

sks_status pack_count(sks_buffer *packed, uint64_t count)
{
    uint8_t bytes[sizeof count];
    for (size_t i = 0; i < sizeof count; i++)
        bytes[i] = (uint8_t)(count >> 8 * i);
    return pack_item(packed, sks_bytes(bytes, sizeof bytes));
}

sks_range unpack_range(sks_slice packed)
{
    sks_range range = {.from = unpack_item(&packed)};
    range.to = unpack_item(&packed);
    assert(packed.size == 0);
    return range;
}
