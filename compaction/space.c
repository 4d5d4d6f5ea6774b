#include "compaction/space.h"

#include "base/os/system.h"

enum {
    /* A step may read this many tables' worth of its oldest run, or this fraction of the disk. */
    REACH_TABLES = 3,
    REACH_SHARE = 32,
    /* A quota is noticed while this many memtables, or tables, still fit in it. */
    PROBE_MEMTABLES = 16,
    PROBE_TABLES = 8,
    PROBE_MAX = 1 << 30,
    /* The reserve holds four memtables, which must be a small part of a small disk. The active logs
     * of all the databases on a disk may take a tenth of it. */
    MEMTABLES_PER_DISK = 64,
    LOGS_SHARE = 10,
    MEMTABLE_SIZE_LEAST = 64 << 10,
    /* A database has about this many tables in its oldest run, so that a step, which rewrites one
     * of them, needs little free space, even after the database has been moved to a small disk. The
     * tables are still large enough to be worth a sync and a record in the manifest each. */
    TABLES_WANTED = 16,
    TABLE_SIZE_LEAST = 2 << 20,
    TABLE_SIZE_MAX = 64 << 20,
    PIECE_SIZE_LEAST = 1 << 20,
    /* Tables that have fallen behind the growth of the database are joined once there could be this
     * many of them. */
    SMALL_TABLES_MAX = 256,
    /* On a small disk a step has room for only one table, so a flush is cut at every table of the
     * oldest run. */
    TABLES_PER_DISK = 64,
    PIECES_PER_DISK = 8192,
};

static uint64_t known_or_unlimited(uint64_t capacity)
{
    return capacity != 0 ? capacity : UINT64_MAX / 2;
}

static uint64_t share_of_disk(const struct space *space, uint64_t parts)
{
    return known_or_unlimited(space->disk_capacity) / parts;
}

uint64_t target_table_size(const struct space *space, uint64_t total_bytes)
{
    const uint64_t least = MIN(space->directory->memtable_size, TABLE_SIZE_LEAST);
    const uint64_t most = MAX(share_of_disk(space, TABLES_PER_DISK), 1);
    return MIN(MAX(least, total_bytes / TABLES_WANTED), MIN(most, TABLE_SIZE_MAX));
}

uint64_t target_piece_size(const struct space *space, uint64_t table_size)
{
    const uint64_t size =
        MAX(MIN(space->directory->memtable_size / 4, PIECE_SIZE_LEAST), table_size / 32);
    return MIN(size, MAX(share_of_disk(space, PIECES_PER_DISK), 512));
}

static uint64_t small_table_size(const struct space *space, uint64_t total_bytes)
{
    return MIN(MAX(total_bytes / SMALL_TABLES_MAX, target_table_size(space, 0) / 4),
               target_table_size(space, total_bytes) / 4);
}

uint64_t space_publish(struct store *store)
{
    struct tenant *tenant = &store->space->tenant;
    uint64_t logs;
    uint64_t used;
    log_set_measure(&store->log_set, &logs, &used);
    struct superversion *superversion = superversions_retain(&store->superversions);
    const size_t count = superversion->memtable_count;
    used += version_file_bytes(superversion->version) + store->version_set.kept_bytes;
    tenant->used = used;
    tenant->step_room = space_step_room(store->space, superversion->version);
    tenant->promised = count > 0 ? memtable_room(superversion->memtables[count - 1]) : 0;
    superversion_release(superversion);
    return used;
}

uint64_t space_measure(struct store *store)
{
    struct directory *directory = &store->directory;
    struct space *space = store->space;
    const uint64_t used = space_publish(store);
    const uint64_t probe = MIN(MAX(PROBE_MEMTABLES * (uint64_t)directory->memtable_size,
                                   PROBE_TABLES * target_table_size(space, used)),
                               PROBE_MAX);
    const bool probes = used >= space->probed;
    const uint64_t free_bytes =
        MIN(os->free_space(directory->folder.fd, probes ? probe : 0), UINT64_MAX / 4);
    if (probes)
        space->probed = free_bytes >= probe ? used + probe / 4 : 0;
    const struct neighbours others = tenant_neighbours(&space->tenant);
    space->capacity = MAX(used + free_bytes, 1);
    space->disk_capacity = MAX(used + others.used + free_bytes, 1);
    space->others_step_room = others.step_room;
    space->others_promised = others.promised;
    const uint64_t most =
        share_of_disk(space, MAX(MEMTABLES_PER_DISK, LOGS_SHARE * (others.count + 1)));
    /* The size moves in steps, so that arenas can be reused while the free space wavers. */
    size_t size = directory->memtable_size;
    while (size > MEMTABLE_SIZE_LEAST && size > most)
        size = MAX(size / 64 * 56, MEMTABLE_SIZE_LEAST);
    directory->memtable_size_limit = size;
    return free_bytes;
}

static uint64_t reach_for(const struct space *space, uint64_t total_bytes)
{
    return MIN(REACH_TABLES * target_table_size(space, total_bytes),
               share_of_disk(space, REACH_SHARE));
}

/* A step writes about as much as its oldest tables held, unless the newer tables add new keys. */
uint64_t space_step_room(const struct space *space, const struct version *version)
{
    const uint64_t bytes = version_file_bytes(version);
    const uint64_t floor = MIN(reach_for(space, bytes), bytes);
    return floor + floor / 4;
}

/* The reserve has two memtables' worth for the next log and the next flush. Puts leave two more,
 * which deletes may use. */
uint64_t space_reserve(const struct space *space, const struct version *version,
                       enum write_class writes)
{
    if (writes == WRITES_RANGES)
        return 0;
    const uint64_t memtables = writes == WRITES_PUTS ? 4 : 2;
    return MAX(space_step_room(space, version), space->others_step_room) + space->others_promised +
           memtables * directory_memtable_size(space->directory);
}

/* If the disk has room, the allowance is half the oldest run, which keeps space amplification near
 * 1.5. A shard is then merged when the newer data over the shard equals the shard's size, so one
 * old byte is rewritten for each new byte. A small database may gather a few flushes regardless. */
uint64_t space_allowance(const struct space *space, const struct version *version)
{
    const uint64_t oldest = version->bytes - version->newer_bytes;
    const uint64_t memtable_size = directory_memtable_size(space->directory);
    const uint64_t capacity = known_or_unlimited(space->capacity);
    const uint64_t taken =
        oldest + version->value_bytes + space_reserve(space, version, WRITES_PUTS) + memtable_size;
    const uint64_t left = capacity - MIN(taken, capacity);
    return MAX(MIN(MAX(oldest / 2, 2 * memtable_size), left / 2), oldest / 64 + 1);
}

struct sizes space_sizes(const struct space *space, const struct version *version)
{
    const uint64_t table_size = target_table_size(space, version->bytes);
    return (struct sizes){.table = table_size,
                          .piece = target_piece_size(space, table_size),
                          .value_table = target_table_size(space, version->value_bytes),
                          .small = small_table_size(space, version->bytes),
                          .small_values = small_table_size(space, version->value_bytes),
                          .reach = reach_for(space, version->bytes),
                          .allowance = space_allowance(space, version)};
}
