#include "db/lookup.h"

#include "base/hash.h"
#include "base/os/clock.h"
#include "base/os/random.h"
#include "sstable/read_ahead.h"
#include "sstable/table_blocks.h"
#include "sstable/table_filter.h"

void lookup_start(struct lookup *lookup, const struct read_view *view, sks_slice key)
{
    lookup->view = view;
    lookup->key = key;
    lookup->hash = hash_secretly(key);
    lookup->above = 0;
    lookup->may_wait = true;
    lookup->found = false;
    lookup->runs_left = view->superversion->version->run_count;
    lookup->table_count = lookup->next_table = 0;
    lookup->table = NULL;
    lookup->early_table = NULL;
    for (size_t i = 0; i < view->superversion->memtable_count; i++)
        memtable_prefetch(view->superversion->memtables[i], lookup->hash);
}

/* Returns the only table of a run that can hold the key. The key may still lie outside the table's
 * range. The Bloom filter rejects nearly all such keys, at less cost than two comparisons. */
static struct table *choose_table(struct run run, sks_slice key)
{
    struct table *first = run.tables[0];
    return run.count == 1 && table_filter_is_loaded(first) && first->filter.kind == FILTER_BLOOM
               ? first
               : run_find(run, key);
}

static struct row_name row_in(const struct lookup *lookup, const struct table *table)
{
    return (struct row_name){table->identity, lookup->key, lookup->hash};
}

/* A coded block yields one entry for little more than it costs to add a row to the cache. So only
 * one in this many such entries is added, which still brings every hot key in soon. */
enum { CODED_MISSES_PER_ROW = 8 };

static bool admits_row(const struct table *table, struct table_scratch *scratch)
{
    return table->properties.codebook == 0 || ++scratch->coded_misses % CODED_MISSES_PER_ROW == 0;
}

static sks_status load_for_lookups(struct table *table)
{
    TRY(table_load_filter(table));
    return table_load_index(table);
}

static sks_status choose_tables(struct lookup *lookup)
{
    const struct version *version = lookup->view->superversion->version;
    lookup->table_count = lookup->next_table = 0;
    while (lookup->runs_left > 0 && lookup->table_count < LOOKUP_TABLES) {
        struct table *table = choose_table(version->runs[--lookup->runs_left], lookup->key);
        if (table == NULL || table->properties.oldest > lookup->view->sequence ||
            table->properties.newest <= lookup->above)
            continue;
        if (!table_filter_is_loaded(table) || !table_index_is_loaded(table))
            TRY(lookup->may_wait ? load_for_lookups(table) : SKS_WOULD_WAIT);
        table_prefetch_filter(table, lookup->filter_hash);
        lookup->tables[lookup->table_count++] = table;
    }
    /* The oldest of the tables holds the most keys. */
    const struct table *oldest =
        lookup->table_count > 0 ? lookup->tables[lookup->table_count - 1] : NULL;
    if (oldest != NULL && lookup->view->rows != NULL) {
        const struct row_name name = row_in(lookup, oldest);
        row_cache_prefetch(lookup->view->rows, &name);
    }
    return SKS_OK;
}

sks_status lookup_search_memtables(struct lookup *lookup)
{
    for (size_t i = 0; i < read_view_memtable_count(lookup->view); i++) {
        uint64_t ceiling;
        struct memtable *memtable = read_view_memtable(lookup->view, i, &ceiling);
        lookup->found =
            memtable_get(memtable, lookup->key, lookup->hash, ceiling, &lookup->revision);
        if (lookup->found)
            return SKS_OK;
    }
    lookup->filter_hash = hash_bytes(lookup->key);
    return choose_tables(lookup);
}

static bool encloses(struct table *table, sks_slice key)
{
    return run_find((struct run){&table, 1}, key) != NULL;
}

static size_t find_leaf(const struct lookup *lookup, const struct table *table)
{
    return index_find_leaf(&table->index.entries, &table->settings->order, lookup->key);
}

static bool needs_block(const struct lookup *lookup)
{
    return lookup->table != NULL && lookup->row == 0;
}

/* Advances to the next table whose filter passes the key. */
sks_status lookup_probe_filters(struct lookup *lookup)
{
    lookup->table = NULL;
    while (!lookup->found) {
        while (lookup->next_table < lookup->table_count) {
            struct table *table = lookup->tables[lookup->next_table++];
            if (!table_may_contain(table, lookup->key, lookup->filter_hash))
                continue;
            const struct row_name name = row_in(lookup, table);
            const struct row_cache *rows = lookup->view->rows;
            lookup->row = rows != NULL ? row_cache_find(rows, &name) : 0;
            if (lookup->row != 0) {
                lookup->table = table;
                return SKS_OK;
            }
            if (table == lookup->early_table || encloses(table, lookup->key)) {
                lookup->table = table;
                lookup->leaf =
                    table == lookup->early_table ? lookup->early_leaf : find_leaf(lookup, table);
                return SKS_OK;
            }
        }
        if (lookup->runs_left == 0)
            break;
        TRY(choose_tables(lookup));
    }
    return SKS_OK;
}

void lookup_search_index(struct lookup *lookup)
{
    const struct table *table = lookup->table;
    if (needs_block(lookup))
        lookup->block = index_find_in_leaf(&table->index.entries, &table->settings->order,
                                           lookup->key, lookup->leaf);
}

void lookup_prefetch_block_ends(const struct lookup *lookup)
{
    if (needs_block(lookup))
        table_prefetch_entry_ends(lookup->table, lookup->block);
}

void lookup_ask_for_block(const struct lookup *lookup)
{
    if (!needs_block(lookup))
        return;
    const struct block_location location = table_entry_location(lookup->table, lookup->block);
    table_advise(lookup->table, location.offset, location.end, ADVICE_NEEDED);
}

void lookup_prefetch_block(const struct lookup *lookup)
{
    if (needs_block(lookup))
        table_prefetch_entry(lookup->table, lookup->block);
}

static sks_status find_block(struct lookup *lookup)
{
    TRY(lookup_probe_filters(lookup));
    lookup_search_index(lookup);
    lookup_prefetch_block(lookup);
    return SKS_OK;
}

static sks_status read_revision(struct lookup *lookup, struct table_scratch *scratch)
{
    struct table *table = lookup->table;
    const struct row_cache *rows = lookup->view->rows;
    const struct row_name name = row_in(lookup, table);
    const bool hit =
        lookup->row != 0 && row_cache_get(rows, &name, lookup->row, &scratch->block.contents);
    if (rows != NULL)
        counters_add(table->file.folder->counters, hit ? COUNT_CACHE_HITS : COUNT_CACHE_MISSES, 1);
    sks_slice revisions = buffer_slice(&scratch->block.contents);
    struct block_location location = {0};
    /* If the row has been overwritten, the index is needed after all. */
    if (!hit && lookup->row != 0) {
        if (!encloses(table, lookup->key))
            return SKS_NOT_FOUND;
        lookup->block = table_locate(table, lookup->key);
    }
    if (!hit && !lookup->may_wait && reads_are_cold())
        return SKS_WOULD_WAIT;
    if (!hit) {
        scratch->last_get_read_block = true;
        TRY(table_find_block(table, lookup->block, lookup->key, scratch, &location));
        TRY(table_find_in_block(table, location, lookup->key, scratch, &revisions));
        if (rows != NULL && admits_row(table, scratch))
            row_cache_put(rows, &name, revisions);
    }
    return table_decoded(
        table, location.offset,
        revision_find(&revisions, table->base, lookup->view->sequence, &lookup->revision));
}

sks_status lookup_finish(struct lookup *lookup, struct table_scratch *scratch)
{
    while (lookup->table != NULL) {
        const sks_status status = read_revision(lookup, scratch);
        lookup->found = status == SKS_OK;
        if (status != SKS_NOT_FOUND)
            return status;
        TRY(find_block(lookup));
    }
    return SKS_OK;
}

/* Searches the index of the oldest chosen table while the filters are still being fetched, so that
 * the two cache misses overlap. The search is wasted on an absent or a cached key. */
static void find_leaf_early(struct lookup *lookup)
{
    struct table *oldest = lookup->table_count > 0 ? lookup->tables[lookup->table_count - 1] : NULL;
    if (oldest != NULL && encloses(oldest, lookup->key)) {
        lookup->early_table = oldest;
        lookup->early_leaf = find_leaf(lookup, oldest);
    }
}

sks_status lookup_run_all_stages(struct lookup *lookup, struct table_scratch *scratch)
{
    TRY(lookup_search_memtables(lookup));
    /* A get is predicted to need a block if the thread's last get did. */
    if (scratch->last_get_read_block)
        find_leaf_early(lookup);
    scratch->last_get_read_block = false;
    TRY(find_block(lookup));
    return lookup_finish(lookup, scratch);
}

bool lookup_is_live(const struct lookup *lookup, const struct order *order)
{
    const struct revision *revision = &lookup->revision;
    return lookup->found && !revision->is_tombstone &&
           !expiry_passed(revision->expiry_ms, lookup->view->time_ms) &&
           !read_view_covers(lookup->view, order, lookup->key, revision->sequence);
}
