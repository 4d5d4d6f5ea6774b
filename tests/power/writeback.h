/* The kernel may write any dirty page to the disk at any time, but by itself it waits longer than
 * the writer lives. Without help, a power cut would seldom find part of an unsynced file. */
#ifndef TESTS_POWER_WRITEBACK_H
#define TESTS_POWER_WRITEBACK_H

#include <stdint.h>

/* Starts the writeback of a random range of each file in `path`. This makes nothing durable. */
void start_random_writeback(const char *path, uint64_t random);

#endif
