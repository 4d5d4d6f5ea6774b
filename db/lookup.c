#include "db/lookup.h"

#include "base/clock.h"
#include "base/hash.h"
#include "sstable/block.h"
#include "sstable/read_ahead.h"

void lookup_start(struct lookup *lookup, const struct read_view *view, sks_slice key)
{
    lookup->view = view;
    lookup->key = key;
    lookup->hash = hash_secretly(key);
    lookup->above = 0;
    lookup->found = false;
    lookup->runs_left = view->superversion->version->run_count;
    lookup->table_count = lookup->next_table = 0;
    lookup->table = NULL;
    for (size_t i = 0; i < view->superversion->memtable_count; i++)
        memtable_prefetch(view->superversion->memtables[i], lookup->hash);
}

/* The only table of a run that can hold the key. The key may yet lie outside it: a Bloom filter
 * will turn nearly all such keys away, at less cost than two comparisons. */
static struct table *choose_table(struct run run, sks_slice key)
{
    struct table *first = run.tables[0];
    return run.count == 1 && table_is_loaded(first) && first->filter_kind == FILTER_BLOOM
               ? first
               : run_find(run, key);
}

static sks_status choose_tables(struct lookup *lookup)
{
    const struct version *version = lookup->view->superversion->version;
    lookup->table_count = lookup->next_table = 0;
    while (lookup->runs_left > 0 && lookup->table_count < LOOKUP_TABLES) {
        struct table *table = choose_table(version->runs[--lookup->runs_left], lookup->key);
        if (table == NULL || table->summary.oldest > lookup->view->sequence ||
            table->summary.newest <= lookup->above)
            continue;
        TRY(table_load(table));
        table_prefetch_filter(table, lookup->filter_hash);
        lookup->tables[lookup->table_count++] = table;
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
    if (lookup->view->rows != NULL)
        row_cache_prefetch_get(lookup->view->rows, lookup->hash);
    lookup->filter_hash = hash_bytes(lookup->key);
    return choose_tables(lookup);
}

static bool is_cached(struct lookup *lookup, const struct table *table)
{
    const struct read_view *view = lookup->view;
    sks_slice revisions;
    if (view->rows == NULL)
        return false;
    const bool hit =
        row_cache_get(view->rows, table->identity, lookup->key, lookup->hash, &lookup->row,
                      &revisions) &&
        revision_find(&revisions, table->base, view->sequence, &lookup->revision) == SKS_OK;
    counters_add(table->file.folder->counters, hit ? COUNT_CACHE_HITS : COUNT_CACHE_MISSES, 1);
    return hit;
}

/* Goes on to the next table whose filter passes the key. */
sks_status lookup_probe_filters(struct lookup *lookup)
{
    lookup->table = NULL;
    while (!lookup->found) {
        while (lookup->next_table < lookup->table_count) {
            struct table *table = lookup->tables[lookup->next_table++];
            if (!table_may_contain(table, lookup->key, lookup->filter_hash))
                continue;
            lookup->found = is_cached(lookup, table);
            if (lookup->found)
                return SKS_OK;
            if (run_find((struct run){&table, 1}, lookup->key) != NULL) {
                lookup->table = table;
                lookup->leaf = index_find_leaf(&table->index, &table->settings->order, lookup->key);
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
    if (table != NULL)
        lookup->block =
            index_find_in_leaf(&table->index, &table->settings->order, lookup->key, lookup->leaf);
}

void lookup_prefetch_block_ends(const struct lookup *lookup)
{
    if (lookup->table != NULL)
        table_prefetch_entry_ends(lookup->table, lookup->block);
}

void lookup_ask_for_block(const struct lookup *lookup)
{
    if (lookup->table == NULL)
        return;
    const uint64_t *offsets = &lookup->table->index.block_offsets[lookup->block];
    table_advise(lookup->table, offsets[0], offsets[1], ADVICE_NEEDED);
}

void lookup_prefetch_block(const struct lookup *lookup)
{
    if (lookup->table == NULL)
        return;
    table_prefetch_entry(lookup->table, lookup->block);
    if (lookup->view->rows != NULL)
        row_cache_prefetch_put(lookup->view->rows, lookup->hash);
}

static sks_status find_block(struct lookup *lookup)
{
    TRY(lookup_probe_filters(lookup));
    lookup_search_index(lookup);
    lookup_prefetch_block(lookup);
    return SKS_OK;
}

static sks_status read_block(struct lookup *lookup, struct table_scratch *scratch)
{
    const struct table *table = lookup->table;
    const struct read_view *view = lookup->view;
    sks_slice revisions;
    TRY(table_get(table, lookup->block, lookup->key, scratch, &revisions));
    if (view->rows != NULL)
        row_cache_put(view->rows, table->identity, lookup->key, lookup->hash, revisions);
    return table_decoded(table, table->index.block_offsets[lookup->block],
                         revision_find(&revisions, table->base, view->sequence, &lookup->revision));
}

sks_status lookup_finish(struct lookup *lookup, struct table_scratch *scratch)
{
    while (lookup->table != NULL) {
        const sks_status status = read_block(lookup, scratch);
        lookup->found = status == SKS_OK;
        if (status != SKS_NOT_FOUND)
            return status;
        TRY(find_block(lookup));
    }
    return SKS_OK;
}

sks_status lookup_run_all_stages(struct lookup *lookup, struct table_scratch *scratch)
{
    TRY(lookup_search_memtables(lookup));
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
