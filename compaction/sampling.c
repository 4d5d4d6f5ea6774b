#include "compaction/sampling.h"

#include "base/os/random.h"
#include "sstable/table_blocks.h"

struct sampling {
    const struct version *version;
    uint64_t ceiling; /* Every reader sees the writes up to this sequence number. */
    struct table_scratch scratch;
};

static sks_status find_in(struct sampling *sampling, struct table *table, sks_slice key)
{
    struct block_location location;
    sks_slice revisions;
    TRY(table_search_stored_index(table, key, &sampling->scratch, &location,
                                  &(struct preceding){0}));
    TRY(table_find_in_block(table, location, key, &sampling->scratch, &revisions));
    return revision_find(&revisions, table->base, sampling->ceiling, &(struct revision){0});
}

static void look_up_sample(struct sampling *sampling, struct table *table, struct run newer)
{
    struct parser keys = parser_of(table->properties.sample);
    for (uint64_t bit = 1; keys.left > 0; bit <<= 1) {
        const sks_slice key = parse_sized(&keys);
        struct table *over = (table->hints.sample_hidden & bit) == 0 ? run_find(newer, key) : NULL;
        if (over != NULL && over->properties.newest > table->hints.sample_sequence &&
            over->properties.oldest <= sampling->ceiling && find_in(sampling, over, key) == SKS_OK)
            table->hints.sample_hidden |= bit;
    }
}

static void update_table(struct sampling *sampling, size_t run, struct table *table)
{
    const struct version *version = sampling->version;
    if (table->properties.sample_count == 0 || table->hints.sample_sequence >= sampling->ceiling)
        return;
    for (size_t above = run + 1; above < version->run_count; above++) {
        const struct run newer = run_over(version->runs[above], table_extent(table));
        if (newer.count > 0)
            look_up_sample(sampling, table, newer);
    }
    table->hints.sample_sequence = sampling->ceiling;
}

void sampling_update(struct store *store, const atomic_bool *stopping)
{
    struct version *version = superversions_retain_version(&store->superversions);
    struct sampling sampling = {
        .version = version,
        .ceiling = MIN(snapshots_oldest(&store->snapshots).sequence, version->flushed)};
    for (size_t run = 0; run + 1 < version->run_count; run++)
        for (size_t i = 0; i < version->runs[run].count && !*stopping; i++)
            update_table(&sampling, run, version->runs[run].tables[i]);
    table_scratch_free(&sampling.scratch);
    version_release(version);
}

static double share_hidden_by(struct memtable *memtable, const struct table *table)
{
    size_t hidden = 0;
    for (struct parser keys = parser_of(table->properties.sample); keys.left > 0;) {
        const sks_slice key = parse_sized(&keys);
        hidden +=
            memtable_get(memtable, key, hash_secretly(key), UINT64_MAX, &(struct revision){0});
    }
    return (double)hidden / (double)MAX(table->properties.sample_count, 1);
}

double sampling_weigh_memtable(struct store *store)
{
    /* This limit keeps the estimate to microseconds, however large the database is. */
    enum { TABLES_MAX = 32 };
    struct superversion *superversion = superversions_retain(&store->superversions);
    const struct run all = superversion->version->all;
    const size_t count = superversion->memtable_count;
    double hidden = 0;
    double bytes = 0;
    for (size_t i = 0; count > 0 && i < all.count; i += all.count / TABLES_MAX + 1) {
        const double size = (double)table_weight(all.tables[i]);
        hidden += size * share_hidden_by(superversion->memtables[count - 1], all.tables[i]);
        bytes += size;
    }
    superversion_release(superversion);
    return bytes > 0 ? hidden / bytes : 0;
}
