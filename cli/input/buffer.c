#include "input/buffer.h"

#include <stdlib.h>
#include <string.h>

bool buffer_reserve(sks_buffer *buffer, size_t extra)
{
    if (buffer->data && extra <= buffer->capacity - buffer->size)
        return true;
    if (extra > SIZE_MAX / 4 || buffer->size > SIZE_MAX / 4)
        return false;
    size_t capacity = 2 * buffer->size + extra + 64;
    void *data = realloc(buffer->data, capacity);
    if (!data)
        return false;
    buffer->data = data;
    buffer->capacity = capacity;
    return true;
}

bool buffer_append(sks_buffer *buffer, const void *data, size_t size)
{
    if (!buffer_reserve(buffer, size))
        return false;
    if (size > 0)
        memcpy((char *)buffer->data + buffer->size, data, size);
    buffer->size += size;
    return true;
}
