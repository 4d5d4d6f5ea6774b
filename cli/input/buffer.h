/* Grows an sks_buffer that the command fills itself. sks_buffer_free() releases the buffer. Both
 * functions return false if memory runs out. The caller reports the failure, because only the
 * caller knows the line number. */
#ifndef CLI_INPUT_BUFFER_H
#define CLI_INPUT_BUFFER_H

#include <skipstone/base.h>

/* Makes room for `extra` bytes after the first `size`. Then `data` is not NULL. */
bool buffer_reserve(sks_buffer *buffer, size_t extra);

bool buffer_append(sks_buffer *buffer, const void *data, size_t size);

#endif
