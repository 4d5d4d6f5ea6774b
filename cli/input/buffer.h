/* Growing an sks_buffer that the command fills itself. sks_buffer_free() releases it. */
#ifndef CLI_INPUT_BUFFER_H
#define CLI_INPUT_BUFFER_H

#include "terminal/report.h"

/* Makes room for `extra` bytes after the first `size`. On DONE, `data` is not NULL. */
outcome buffer_reserve(sks_buffer *buffer, size_t extra);

outcome buffer_append(sks_buffer *buffer, const void *data, size_t size);

#endif
