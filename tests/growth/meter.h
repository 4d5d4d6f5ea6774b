/* Counts the library's work, with no clock and on one thread.
 *
 * Basic blocks stand for comparisons and entries passed alike. Those of libc and LZ4 are not
 * counted, and nor is what goes through a mapping, so databases are opened with `no_mmap`.
 */
#ifndef TESTS_GROWTH_METER_H
#define TESTS_GROWTH_METER_H

#include <stdint.h>

enum unit {
    BLOCKS,
    LOCKED_BLOCKS, /* those run with a mutex held, when another thread might be waiting */
    BYTES_READ,
    BYTES_WRITTEN,
    UNITS,
};

struct work {
    uint64_t count[UNITS];
};

/* As take_control(), and also counts bytes and makes the random numbers repeat. */
void meter_install(void);

/* Starts from zero, and gives the work done since then. */
void meter_reset(void);
struct work meter_read(void);

#endif
