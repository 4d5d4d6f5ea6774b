#include "sstable/read_ahead.h"

enum {
    PAGE = 4096, /* The smallest page size. */
    /* This time is longer than a fault on a cached page, and shorter than a read from flash. */
    SLOW_NS = 30000,
    /* After a slow read, this many reads count as cold. That is more than a multi-get has in
     * flight. */
    COLD_READS = 32,
    SAMPLE_PERIOD = 16,
    /* Compared with a read of this size, the advice costs nothing. */
    LARGE_READ = 64 << 10,
    STREAK_LEAST = 8 << 10,
    AHEAD_MAX = 2 << 20,
};

static _Thread_local struct {
    unsigned cold_left, until_sample;
} reads;

void table_advise(const struct table *table, uint64_t offset, uint64_t end, enum advice advice)
{
    end = MIN(end, table->size);
    if (offset >= end)
        return;
    if (table->mapping != NULL && advice != ADVICE_DONE)
        os->advise_mapped(table->mapping + offset, end - offset, advice);
    else
        file_advise(&table->file, offset, end - offset, advice);
}

bool read_may_wait(uint64_t size)
{
    return size >= LARGE_READ || reads_are_cold();
}

bool reads_are_cold(void)
{
    return reads.cold_left > 0;
}

void reads_take_sample(void)
{
    reads.until_sample = 0;
}

uint64_t read_begin(const struct table *table, uint64_t offset, uint64_t end)
{
    const bool large = end - offset >= LARGE_READ;
    if (!large && !reads_are_cold() && reads.until_sample-- > 0)
        return 0;
    reads.until_sample = SAMPLE_PERIOD - 1;
    const uint64_t begun_ns = large ? 0 : os->monotonic_ns();
    /* pread() asks for all its pages by itself. */
    if (table->mapping != NULL && (large || reads_are_cold()) && offset / PAGE != (end - 1) / PAGE)
        table_advise(table, offset, end, ADVICE_NEEDED);
    return begun_ns;
}

void read_end(uint64_t begun_ns)
{
    if (begun_ns != 0 && os->monotonic_ns() - begun_ns >= SLOW_NS)
        reads.cold_left = COLD_READS;
    else if (begun_ns != 0 && reads.cold_left > 0)
        reads.cold_left--;
}

void read_ahead_advance(struct read_ahead *ahead, const struct table *table, uint64_t offset,
                        uint64_t end, bool backward)
{
    ahead->streak += end - offset;
    if (ahead->streak < STREAK_LEAST)
        return;
    if (ahead->table != table || offset > ahead->end || end < ahead->start) {
        ahead->table = table;
        ahead->start = ahead->end = backward ? end : offset;
    }
    const uint64_t distance = MIN(2 * ahead->streak, AHEAD_MAX);
    if (backward && offset < ahead->start + distance / 2) {
        const uint64_t start = MIN(offset - MIN(distance, offset), ahead->start);
        table_advise(table, start, ahead->start, ADVICE_NEEDED);
        ahead->start = start;
    } else if (!backward && end + distance / 2 > ahead->end) {
        table_advise(table, ahead->end, MIN(end + distance, table->properties.index_offset),
                     ADVICE_NEEDED);
        ahead->end = end + distance;
    }
}
