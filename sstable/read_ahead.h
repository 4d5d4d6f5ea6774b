/* These functions tell the kernel which pages of a table are about to be read.
 *
 * By default the kernel reads up to megabytes around each page fault. For a get, that is slow and
 * evicts useful pages. So tables are opened for random access, and readers that know what they will
 * need give the kernel advice.
 */
#ifndef SSTABLE_READ_AHEAD_H
#define SSTABLE_READ_AHEAD_H

#include "base/os/system.h"
#include "sstable/table.h"

void table_advise(const struct table *table, uint64_t offset, uint64_t end, enum advice advice);

/* ---- Single blocks ----
 *
 * Advice costs a system call, which pays only if the pages are not cached. No cheap call says
 * whether they are. So a thread times a few of its reads, and assumes that its next reads will be
 * like the last.
 */

/* Returns whether the calling thread's recent reads have gone to the device. */
bool reads_are_cold(void);

/* Returns whether a read of this size should be expected to go to the device. Large reads are not
 * timed, so nothing is known about them. */
bool read_may_wait(uint64_t size);

/* Makes the calling thread time its next read. */
void reads_take_sample(void);

/* Call these two functions around the first access to a part of a table. If the part is probably
 * not cached, all its pages are requested at once. Pass the result of read_begin() to the second
 * function. */
uint64_t read_begin(const struct table *table, uint64_t offset, uint64_t end);
void read_end(uint64_t begun_ns);

/* ---- Blocks in a row ---- */

/* The struct starts zeroed. */
struct read_ahead {
    uint64_t streak; /* The bytes that have been read since the struct was zeroed. */
    const struct table *table;
    uint64_t start, end; /* The part of the file that has been requested from the kernel. */
};

/* Call this function before reading each block. It requests twice as many bytes ahead as have been
 * read so far, so a short scan requests nothing. */
void read_ahead_advance(struct read_ahead *ahead, const struct table *table, uint64_t offset,
                        uint64_t end, bool backward);

#endif
