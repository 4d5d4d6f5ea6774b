#include "input/buffer.h"

#include <stdlib.h>
#include <string.h>

outcome buffer_reserve(sks_buffer *buffer, size_t extra)
{
    if (buffer->data && extra <= buffer->capacity - buffer->size)
        return DONE;
    if (extra > SIZE_MAX / 4 || buffer->size > SIZE_MAX / 4)
        return report_no_memory();
    size_t capacity = 2 * buffer->size + extra + 64;
    void *data = realloc(buffer->data, capacity);
    if (!data)
        return report_no_memory();
    buffer->data = data;
    buffer->capacity = capacity;
    return DONE;
}

outcome buffer_append(sks_buffer *buffer, const void *data, size_t size)
{
    outcome result = buffer_reserve(buffer, size);
    if (result == DONE && size > 0) {
        memcpy((char *)buffer->data + buffer->size, data, size);
        buffer->size += size;
    }
    return result;
}
