#include "compaction/dead_data.h"

#include "base/os/clock.h"
#include "base/os/random.h"
#include "sstable/estimate.h"
#include "sstable/sample.h"
#include "sstable/table_blocks.h"

enum {
    /* All the range tombstones are kept in memory, and written again whenever one is added. So each
     * counts as hiding some bytes of a table that keeps it from being dropped: one byte for this
     * many tombstones in the database, up to a limit. */
    RANGE_TOMBSTONES_PER_BYTE = 8,
    RANGE_TOMBSTONE_BYTES_MAX = 8 << 10,
    /* The index places the end of a range only to within a block. Such errors cancel out over many
     * tombstones, so a survey reads the blocks at the ends of only this many. */
    EXACT_RANGES_MAX = 32,
    /* The points of a memtable are looked for in the samples of this many tables. */
    WEIGHED_TABLES_MAX = 32,
    /* Where a sample shows nothing, one put in this many is taken to be an overwrite. */
    PUTS_PER_OVERWRITE = 4,
};

double dead_data_own(const struct table *table, size_t run, const struct snapshot *oldest)
{
    const struct properties *properties = &table->properties;
    double share = 0;
    if (expiry_passed(properties->rewrite_time_ms, oldest->certain_ms))
        share = 1 / (double)rewrite_share(table->size, properties->referenced_bytes);
    else if (expiry_passed(properties->tight_rewrite_time_ms, oldest->certain_ms))
        share = 1.0 / TIGHT_REWRITE_SHARE;
    if (expiry_passed(properties->last_expiry_ms, oldest->certain_ms))
        share = MAX(share,
                    (double)properties->expiring_bytes / (double)MAX(properties->entry_bytes, 1));
    /* A tombstone can be dropped only in the oldest run. */
    if (properties->newest <= oldest->sequence)
        share += (double)(properties->older_bytes + (run == 0 ? properties->tombstone_bytes : 0)) /
                 (double)MAX(properties->entry_bytes, 1);
    return MIN(share, 1) * (double)table_weight(table);
}

bool dead_data_is_whole(const struct tombstone_set *ranges, const struct table *table,
                        uint64_t reader)
{
    const struct order *order = &table->settings->order;
    const struct range_tombstone *cover = tombstone_set_cover(
        ranges, order, table->properties.first, table->properties.newest, reader);
    return cover != NULL && !range_ends_before(order, &cover->range, table->properties.last);
}

/* Returns whether a range tombstone that is newer than `above` may hide some of the table. */
static bool is_reached(const struct tombstone_set *ranges, const struct table *table,
                       uint64_t above)
{
    const struct properties *properties = &table->properties;
    return ranges != NULL &&
           tombstone_set_reaches(ranges, &table->settings->order,
                                 &(struct range){properties->first, properties->last}, true,
                                 MAX(above, MAX(properties->oldest, properties->ranges_applied)));
}

/* A sample is drawn from the bytes before compression. If the table is much smaller than those,
 * some entries may have been compressed far better than others. */
static double compression_ratio(const struct table *table)
{
    const double ratio = (double)table->properties.entry_bytes / (double)table_weight(table);
    return ratio >= 2 ? ratio : 1;
}

/* Newton's method approaches the square root from above. */
static double at_least_square_root(double fraction)
{
    double root = 1;
    for (int i = 0; i < 12 && fraction < 1; i++)
        root = (root + fraction / root) / 2;
    return root;
}

double dead_data_most_hidden(const struct version *version, const struct stack *stack,
                             bool are_alike)
{
    const double keys = stack->all.unsurveyed_keys;
    double most = 0;
    for (size_t i = 0; i < stack->anchor.count; i++) {
        const struct table *table = stack->anchor.tables[i];
        const double weight = (double)table_weight(table);
        const double effective_keys = (double)MAX(table->properties.effective_keys, 1);
        double share = keys > 0 && !are_alike
                           ? at_least_square_root(keys / effective_keys) * compression_ratio(table)
                           : keys / (double)table->properties.keys;
        if (is_reached(version_range_tombstones(version), table, table->hints.surveyed))
            share = 1;
        most += MIN((double)table->hints.hidden_bytes + share * weight, weight);
    }
    return most;
}

/* What may hide the keys of a sample. Each of the three sources is optional. */
struct hiders {
    const struct tombstone_set *ranges;
    struct memtable *memtable;
    const struct run *runs;
    size_t run_count;
    uint64_t ceiling;
    struct table_scratch scratch;
};

static sks_status find_in_table(struct hiders *hiders, struct table *table, sks_slice key)
{
    struct block_location location;
    sks_slice revisions;
    TRY(table_search_stored_index(table, key, &hiders->scratch, &location, &(struct preceding){0}));
    TRY(table_find_in_block(table, location, key, &hiders->scratch, &revisions));
    return revision_find(&revisions, table->base, hiders->ceiling, &(struct revision){0});
}

/* Returns SKS_OK if the key is hidden, and SKS_NOT_FOUND if it is not. A damaged block hides
 * nothing, because no merge could get past it. */
static sks_status find_hider(struct hiders *hiders, const struct table *table, sks_slice key)
{
    if (tombstone_set_cover(hiders->ranges, &table->settings->order, key, table->properties.newest,
                            hiders->ceiling) != NULL ||
        (hiders->memtable != NULL && memtable_get(hiders->memtable, key, hash_secretly(key),
                                                  hiders->ceiling, &(struct revision){0})))
        return SKS_OK;
    for (size_t i = 0; i < hiders->run_count; i++) {
        struct table *over = run_find(hiders->runs[i], key);
        const sks_status status = over != NULL && over->properties.oldest <= hiders->ceiling
                                      ? find_in_table(hiders, over, key)
                                      : SKS_NOT_FOUND;
        if (status != SKS_NOT_FOUND && status != SKS_CORRUPT)
            return status;
    }
    return SKS_NOT_FOUND;
}

/* Gives the bytes on the disk for each byte of the entries in a key's block. */
static sks_status weigh_key(struct table *table, sks_slice key, struct table_scratch *scratch,
                            double *weight)
{
    struct block_location location;
    TRY(table_search_stored_index(table, key, scratch, &location, &(struct preceding){0}));
    TRY(table_read_block(table, location, scratch));
    const struct block *block = &scratch->block;
    double referenced = 0;
    double bytes = 1;
    for (size_t i = 0; i < block->count; i++) {
        referenced += (double)block_referenced_bytes(block, i);
        bytes += (double)(block_key(block, i).size + block->revisions[i].size);
    }
    *weight = ((double)(location.end - location.offset) + referenced) / (bytes + referenced);
    return SKS_OK;
}

static sks_status weigh_keys(struct hiders *hiders, struct table *table, sks_slice sample,
                             double *share)
{
    double hidden = 0;
    double all = 0;
    for (struct parser keys = parser_of(sample); keys.left > 0;) {
        const sks_slice key = parse_sized(&keys);
        double weight = 1;
        if (hiders->run_count > 0 && compression_ratio(table) > 1)
            TRY(weigh_key(table, key, &hiders->scratch, &weight));
        const sks_status status = find_hider(hiders, table, key);
        if (status != SKS_NOT_FOUND)
            TRY(status);
        hidden += status == SKS_OK ? weight : 0;
        all += weight;
    }
    *share = all > 0 ? hidden / all : 0;
    return SKS_OK;
}

/* Sets `share` to the fraction of the table's sample that is hidden. Leaves `share` as it is if the
 * table has no sample. */
static sks_status weigh_sample(struct hiders *hiders, struct table *table, double *share)
{
    if (table->properties.sample_count == 0)
        return SKS_OK;
    struct section_buffers buffers = {0};
    sks_slice sample = {0};
    sks_status status = table_read_sample(table, &buffers, &sample);
    *share = 0;
    if (status == SKS_OK)
        status = weigh_keys(hiders, table, sample, share);
    section_buffers_free(&buffers);
    return status;
}

static bool lies_over(const struct range_tombstone *tombstone, struct table *table,
                      uint64_t ceiling)
{
    return tombstone->sequence <= ceiling && range_tombstone_applies(tombstone, table) &&
           run_within((struct run){&table, 1}, &tombstone->range).count > 0;
}

/* Adds up the parts of the table that lie under range tombstones, as its index shows them. The
 * least share of each tombstone is added first, because that needs no reading and may be enough. */
static sks_status weigh_ranges(const struct version *version, struct table *table, uint64_t ceiling,
                               struct table_scratch *scratch, double *share)
{
    if (!is_reached(version_range_tombstones(version), table, 0))
        return SKS_OK;
    const struct tombstone_array *tombstones = &version->ranges->tombstones;
    const double least =
        MIN((double)tombstones->count / RANGE_TOMBSTONES_PER_BYTE, RANGE_TOMBSTONE_BYTES_MAX) /
        (double)table_weight(table);
    for (size_t i = 0; i < tombstones->count && *share < 1; i++)
        *share += lies_over(&tombstones->items[i], table, ceiling) ? least : 0;
    for (size_t i = 0, weighed = 0; i < tombstones->count && *share < 1; i++) {
        if (!lies_over(&tombstones->items[i], table, ceiling))
            continue;
        const bool is_exact = weighed++ < EXACT_RANGES_MAX;
        struct table_share covered;
        TRY(table_estimate(table, &tombstones->items[i].range, is_exact, scratch, &covered));
        *share += MAX(covered.bytes - least, 0);
    }
    return SKS_OK;
}

/* Without a sample, each newer key is taken to hide an entry of the mean size. Counts also stand in
 * for a share that is too small for the sample to show, which matters on a full disk. */
static sks_status weigh_points(struct hiders *hiders, struct table *table, struct key_counts newer,
                               double *share)
{
    const struct properties *properties = &table->properties;
    *share = newer.keys / (double)properties->keys;
    TRY(weigh_sample(hiders, table, share));
    const double likely_hits =
        newer.tombstones + (newer.keys - newer.tombstones) / PUTS_PER_OVERWRITE;
    *share = MAX(*share, MIN(likely_hits / (double)properties->keys, 1.0 / SAMPLE_KEYS_MAX));
    return SKS_OK;
}

sks_status dead_data_survey(const struct version *version, size_t run, struct table *table,
                            uint64_t ceiling)
{
    const struct run floor = version->runs[run];
    const struct run anchor = {floor.tables + run_rank(floor, table->properties.first), 1};
    struct hiders hiders = {.runs = version->runs + run + 1,
                            .run_count = version->run_count - run - 1,
                            .ceiling = ceiling};
    double by_points = 0;
    double by_ranges = 0;
    sks_status status =
        weigh_points(&hiders, table, stack_count_keys(version, run, anchor, ceiling), &by_points);
    if (status == SKS_OK)
        status = weigh_ranges(version, table, ceiling, &hiders.scratch, &by_ranges);
    table_scratch_free(&hiders.scratch);
    TRY(status);
    const double live = (1 - MIN(by_points, 1)) * (1 - MIN(by_ranges, 1));
    table->hints.hidden_bytes = (uint64_t)((1 - live) * (double)table_weight(table));
    table->hints.surveyed = ceiling;
    return SKS_OK;
}

/* An estimate never fails. A sample that cannot be read hides nothing. */
static double share_hidden_by(struct hiders *hiders, struct table *table, double unsampled)
{
    if (dead_data_is_whole(hiders->ranges, table, UINT64_MAX))
        return 1;
    const struct error earlier = *error_latest();
    (void)weigh_sample(hiders, table, &unsampled);
    error_restore(&earlier);
    return unsampled;
}

/* A snapshot may keep range tombstones from being surveyed. */
static double bytes_under_unsurveyed_ranges(const struct version *version, struct table *table)
{
    struct hiders hiders = {version_range_tombstones(version), .ceiling = UINT64_MAX};
    if (hiders.ranges == NULL || !is_reached(hiders.ranges, table, table->hints.surveyed))
        return 0;
    if (table->hints.covered_up_to != hiders.ranges->newest) {
        table->hints.covered_bytes =
            (uint64_t)(share_hidden_by(&hiders, table, 0.5) * (double)table_weight(table));
        table->hints.covered_up_to = hiders.ranges->newest;
    }
    return (double)table->hints.covered_bytes;
}

double dead_data_estimate(const struct version *version, const struct stack *stack,
                          uint64_t time_ms)
{
    struct table *table = stack->anchor.tables[0];
    const double weight = (double)table_weight(table);
    const struct snapshot now = {.sequence = UINT64_MAX, .certain_ms = time_ms};
    return MIN(dead_data_own(table, stack->run, &now) + (double)table->hints.hidden_bytes +
                   stack->all.unsurveyed_keys / (double)table->properties.keys * weight +
                   bytes_under_unsurveyed_ranges(version, table),
               weight);
}

double dead_data_under_memtable(const struct superversion *superversion, uint64_t points,
                                double price)
{
    const struct version *version = superversion->version;
    if (superversion->memtable_count == 0)
        return 0;
    struct memtable *memtable = superversion->memtables[superversion->memtable_count - 1];
    struct hiders hiders = {memtable_range_tombstones(memtable), memtable, .ceiling = UINT64_MAX};
    const double by_count = MIN((double)points / (double)MAX(version->keys, 1), 1);
    const size_t stride = version->all.count / WEIGHED_TABLES_MAX + 1;
    double total = 0;
    for (size_t i = 0; i < version->all.count; i++) {
        struct table *table = version->all.tables[i];
        const bool is_covered = is_reached(hiders.ranges, table, 0);
        if (!is_covered && (i % stride != 0 || points == 0))
            continue;
        const double hidden = share_hidden_by(&hiders, table, is_covered ? 1 : by_count) *
                              (double)table_weight(table);
        if (price * (hidden + (double)table->hints.hidden_bytes) >= (double)table->size)
            total += hidden * (double)(is_covered ? 1 : stride);
    }
    return total;
}
