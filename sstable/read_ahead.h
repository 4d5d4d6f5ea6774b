/* Tells the kernel which pages of a table are about to be read.
 *
 * Left to itself it reads up to megabytes around each miss, which for a get is slow and evicts what
 * was useful. So tables are opened for random access, and those who know better say so.
 */
#ifndef SSTABLE_READ_AHEAD_H
#define SSTABLE_READ_AHEAD_H

#include "base/os/system.h"
#include "sstable/table.h"

void table_advise(const struct table *table, uint64_t offset, uint64_t end, enum advice advice);

/* ---- Single blocks ----
 *
 * Advice costs a system call, which only pays where the pages are missing. No cheap call tells
 * that, so a thread times a few of its reads, and takes the next ones to be like the last. */

/* Whether this thread's reads have lately gone to the device. */
bool reads_are_cold(void);

/* Has this thread's next read timed. */
void reads_take_sample(void);

/* Around the first touch of a stretch of a table. If that is likely to miss, all its pages are
 * asked for at once. The result of the first goes to the second. */
uint64_t read_begin(const struct table *table, uint64_t offset, uint64_t end);
void read_end(uint64_t begun_ns);

/* ---- Blocks in a row ---- */

/* Starts zeroed. */
struct read_ahead {
    uint64_t streak; /* bytes read since it was zeroed */
    const struct table *table;
    uint64_t start, end; /* what has been asked for */
};

/* Call it before each block. It asks for twice the streak ahead, so a short scan asks for nothing.
 */
void read_ahead_advance(struct read_ahead *ahead, const struct table *table, uint64_t offset,
                        uint64_t end, bool backward);

#endif
