/* Makes the scratch directory a disk of 8 MiB, on which syncs take no time. */
#ifndef TESTS_SUPPORT_SMALL_DISK_H
#define TESTS_SUPPORT_SMALL_DISK_H

#include "base/os/system.h"

enum { SMALL_DISK_SIZE = 8 << 20 };

/* Calls take_control(). Unless the disk `is_small`, it has no limit until shrink_disk(). Returns
 * the table of calls, for a test to change further. */
struct system *take_control_of_disk(bool is_small);
void shrink_disk(void);

/* A file with several names counts once. */
uint64_t disk_used_bytes(void);

/* The number of writes that have found the disk full. */
unsigned disk_refusals(void);

#endif
