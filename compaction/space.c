#include "compaction/space.h"

#include "base/os/system.h"

enum {
    /* A step may take this many tables' worth of its oldest run, or this share of the disk. */
    REACH_TABLES = 3,
    REACH_SHARE = 24,
    /* A quota is noticed while this many memtables, or tables, still fit in it. */
    PROBE_MEMTABLES = 16,
    PROBE_TABLES = 8,
    PROBE_MAX = 1 << 30,
};

uint64_t space_measure(struct store *store)
{
    struct directory *directory = &store->directory;
    uint64_t logs;
    uint64_t used;
    log_set_measure(&store->log_set, &logs, &used);
    struct version *version = superversions_retain_version(&store->superversions);
    used += version->bytes;
    const uint64_t probe = MIN(MAX(PROBE_MEMTABLES * (uint64_t)directory->memtable_size,
                                   PROBE_TABLES * target_table_size(directory, version->bytes)),
                               PROBE_MAX);
    version_release(version);
    const bool probes = used >= directory->probed;
    const uint64_t free_bytes =
        MIN(os->free_space(directory->folder.fd, probes ? probe : 0), UINT64_MAX / 4);
    if (probes)
        directory->probed = free_bytes >= probe ? used + probe / 4 : 0;
    directory->capacity = MAX(used + free_bytes, 1);
    return free_bytes;
}

uint64_t space_reach(const struct directory *directory, const struct version *version)
{
    return MIN(REACH_TABLES * target_table_size(directory, version->bytes),
               directory_capacity(directory) / REACH_SHARE);
}

/* A step writes about what its oldest tables held, unless the keys over them are new. */
static uint64_t step_room(const struct directory *directory, const struct version *version)
{
    const uint64_t floor =
        MAX(version->largest_bytes, MIN(space_reach(directory, version), version->bytes));
    return floor + floor / 4;
}

/* Two memtables' worth for the log and the flush of the next, and for puts, two more for deletes.
 */
uint64_t space_reserve(const struct directory *directory, const struct version *version,
                       enum write_class writes)
{
    const uint64_t memtables = writes == WRITES_PUTS ? 4 : 2;
    return writes == WRITES_RANGES
               ? 0
               : step_room(directory, version) + memtables * directory_memtable_size(directory);
}

/* With room, half the oldest run, which keeps space amplification near 1.5. A shard is then merged
 * when what lies over it equals it, so its rewrite costs one byte for each new one. A small
 * database may gather a few flushes regardless. */
uint64_t space_allowance(const struct directory *directory, const struct version *version)
{
    const uint64_t oldest = version->bytes - version->newer_bytes;
    const uint64_t memtable_size = directory_memtable_size(directory);
    const uint64_t taken = oldest + space_reserve(directory, version, WRITES_PUTS) + memtable_size;
    const uint64_t left = directory_capacity(directory) - MIN(taken, directory_capacity(directory));
    return MAX(MIN(MAX(oldest / 2, 2 * memtable_size), left / 2), oldest / 64 + 1);
}

bool space_fits_steps(const struct directory *directory, const struct version *version,
                      size_t steps)
{
    return steps <= 1 || version->bytes + space_reserve(directory, version, WRITES_PUTS) +
                                 steps * step_room(directory, version) <=
                             directory_capacity(directory);
}
