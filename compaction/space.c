#include "compaction/space.h"

#include "base/os/system.h"

enum {
    /* A step may read this many tables' worth of its oldest run, or this fraction of the disk. */
    REACH_TABLES = 3,
    REACH_SHARE = 24,
    /* A quota is noticed while this many memtables, or tables, still fit in it. */
    PROBE_MEMTABLES = 16,
    PROBE_TABLES = 8,
    PROBE_MAX = 1 << 30,
    /* On a small disk, the logs of three memtables must not take more than a tenth of the disk. */
    MEMTABLES_PER_DISK = 40,
    MEMTABLE_SIZE_LEAST = 64 << 10,
    /* A database has about this many tables in its oldest run, so that a step, which rewrites one
     * of them, needs little free space. The tables are still large enough to be worth a sync and a
     * manifest write each. */
    TABLES_WANTED = 16,
    TABLE_SIZE_LEAST = 16 << 20,
    TABLE_SIZE_MAX = 64 << 20,
    PIECE_SIZE_LEAST = 1 << 20,
    /* On a small disk a step has room for only one table, so a flush is cut at every table of the
     * oldest run. */
    TABLES_PER_DISK = 32,
    PIECES_PER_DISK = 4096,
};

uint64_t target_table_size(const struct space *space, uint64_t total_bytes)
{
    const uint64_t least = MIN(space->directory->memtable_size, TABLE_SIZE_LEAST);
    const uint64_t most = MAX(space_capacity(space) / TABLES_PER_DISK, 1);
    return MIN(MAX(least, total_bytes / TABLES_WANTED), MIN(most, TABLE_SIZE_MAX));
}

uint64_t target_piece_size(const struct space *space, uint64_t table_size)
{
    const uint64_t size =
        MAX(MIN(space->directory->memtable_size / 4, PIECE_SIZE_LEAST), table_size / 32);
    return MIN(size, MAX(space_capacity(space) / PIECES_PER_DISK, 512));
}

uint64_t space_measure(struct store *store)
{
    struct directory *directory = &store->directory;
    struct space *space = store->space;
    uint64_t logs;
    uint64_t used;
    log_set_measure(&store->log_set, &logs, &used);
    struct version *version = superversions_retain_version(&store->superversions);
    used += version_file_bytes(version);
    const uint64_t probe =
        MIN(MAX(PROBE_MEMTABLES * (uint64_t)directory->memtable_size,
                PROBE_TABLES * target_table_size(space, version_file_bytes(version))),
            PROBE_MAX);
    version_release(version);
    const bool probes = used >= space->probed;
    const uint64_t free_bytes =
        MIN(os->free_space(directory->folder.fd, probes ? probe : 0), UINT64_MAX / 4);
    if (probes)
        space->probed = free_bytes >= probe ? used + probe / 4 : 0;
    space->capacity = MAX(used + free_bytes, 1);
    size_t size = directory->memtable_size;
    while (size / 2 >= MEMTABLE_SIZE_LEAST && size > space_capacity(space) / MEMTABLES_PER_DISK)
        size /= 2;
    directory->memtable_size_limit = size;
    return free_bytes;
}

uint64_t space_reach(const struct space *space, const struct version *version)
{
    return MIN(REACH_TABLES * target_table_size(space, version->bytes),
               space_capacity(space) / REACH_SHARE);
}

/* Returns the free space that one step needs. A step writes about as much as its oldest tables
 * held, unless the newer tables add new keys. */
static uint64_t step_room(const struct space *space, const struct version *version)
{
    const uint64_t floor =
        MAX(version->largest_bytes, MIN(space_reach(space, version), version->bytes));
    return floor + floor / 4;
}

/* The reserve has two memtables' worth for the next log and the next flush. Puts leave two more,
 * which deletes may use. */
uint64_t space_reserve(const struct space *space, const struct version *version,
                       enum write_class writes)
{
    const uint64_t memtables = writes == WRITES_PUTS ? 4 : 2;
    return writes == WRITES_RANGES
               ? 0
               : step_room(space, version) + memtables * directory_memtable_size(space->directory);
}

/* If the disk has room, the allowance is half the oldest run, which keeps space amplification near
 * 1.5. A shard is then merged when the newer data over the shard equals the shard's size, so one
 * old byte is rewritten for each new byte. A small database may gather a few flushes regardless. */
uint64_t space_allowance(const struct space *space, const struct version *version)
{
    const uint64_t oldest = version->bytes - version->newer_bytes;
    const uint64_t memtable_size = directory_memtable_size(space->directory);
    const uint64_t taken =
        oldest + version->value_bytes + space_reserve(space, version, WRITES_PUTS) + memtable_size;
    const uint64_t left = space_capacity(space) - MIN(taken, space_capacity(space));
    return MAX(MIN(MAX(oldest / 2, 2 * memtable_size), left / 2), oldest / 64 + 1);
}

bool space_fits_steps(const struct space *space, const struct version *version, size_t steps)
{
    return steps <= 1 || version_file_bytes(version) + space_reserve(space, version, WRITES_PUTS) +
                                 steps * step_room(space, version) <=
                             space_capacity(space);
}
