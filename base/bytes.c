#include "base/bytes.h"

#include <stdlib.h>

sks_status reserved_check(const uint64_t *reserved, size_t bytes, const char *name)
{
    for (size_t i = 0; i < bytes / sizeof *reserved; i++)
        if (reserved[i] != 0)
            return FAIL(SKS_INVALID, "%s: `reserved` is not zero; start from a zeroed struct",
                        name);
    return SKS_OK;
}

sks_status buffer_grow(sks_buffer *buffer, size_t extra)
{
    if (extra > SIZE_MAX / 2 - buffer->size)
        return fail_memory();
    const size_t needed = round_up(buffer->size + extra + 1, 16);
    const size_t capacity = MAX(needed, buffer->size * 2);
    ASSUME(capacity > 0);
    void *data = realloc(buffer->data, capacity);
    if (data == NULL)
        return fail_memory();
    buffer->data = data;
    buffer->capacity = capacity;
    return SKS_OK;
}

sks_status buffer_resize(sks_buffer *buffer, size_t size)
{
    if (size >= buffer->capacity) {
        /* A little extra room saves reallocating when later sizes are slightly larger. */
        sks_buffer larger = {0};
        TRY(buffer_grow(&larger, size + MIN(size / 4, 4096)));
        free(buffer->data);
        *buffer = larger;
    }
    buffer->size = size;
    return SKS_OK;
}

sks_status buffer_assign(sks_buffer *buffer, sks_slice bytes)
{
    if (buffer == NULL)
        return SKS_OK;
    /* Bytes that lie in the buffer also fit in it, so they are not freed here. */
    TRY(buffer_resize(buffer, bytes.size));
    if (bytes.size > 0)
        memmove(buffer->data, bytes.data, bytes.size);
    *buffer_end(buffer) = 0;
    return SKS_OK;
}

sks_slice sks_bytes(const void *data, size_t size)
{
    return slice_of(data, size);
}

sks_slice sks_text(const char *text)
{
    return slice_of(text, text != NULL ? strlen(text) : 0);
}

sks_slice sks_buffer_slice(const sks_buffer *buffer)
{
    return buffer != NULL ? buffer_slice(buffer) : slice_of(NULL, 0);
}

void sks_buffer_free(sks_buffer *buffer)
{
    if (buffer != NULL) {
        free(buffer->data);
        *buffer = (sks_buffer){0};
    }
}
