/* Growing an sks_buffer that the command fills itself. sks_buffer_free() releases it. Both return
 * false if memory runs out, and leave the report to the caller, who knows the line. */
#ifndef CLI_INPUT_BUFFER_H
#define CLI_INPUT_BUFFER_H

#include <skipstone/base.h>

/* Makes room for `extra` bytes after the first `size`. Then `data` is not NULL. */
bool buffer_reserve(sks_buffer *buffer, size_t extra);

bool buffer_append(sks_buffer *buffer, const void *data, size_t size);

#endif
