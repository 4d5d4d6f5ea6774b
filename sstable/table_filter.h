/* Loads a table's filter, and asks it about keys. A filter for which the memory budget has no room
 * is left out, and the table then seems to have every key. */
#ifndef SSTABLE_TABLE_FILTER_H
#define SSTABLE_TABLE_FILTER_H

#include "sstable/filter.h"
#include "sstable/table.h"

sks_status table_load_filter_now(struct table *table);

static inline bool table_filter_is_loaded(const struct table *table)
{
    return atomic_load(&table->filter.is_loaded);
}

/* It must succeed before the functions below are used. */
static inline sks_status table_load_filter(struct table *table)
{
    return table_filter_is_loaded(table) ? SKS_OK : table_load_filter_now(table);
}

/* In both functions, `hash` is the key's hash_bytes(). */
static inline void table_prefetch_filter(const struct table *table, uint64_t hash)
{
    if (table->filter.kind == FILTER_BLOOM)
        filter_prefetch(table->filter.bytes, hash);
}

static inline bool table_may_contain(const struct table *table, sks_slice key, uint64_t hash)
{
    assert(table_filter_is_loaded(table));
    if (table->filter.kind == FILTER_BLOOM)
        return filter_may_contain(table->filter.bytes, hash);
    const sks_filter *filter = &table->settings->filter;
    return table->filter.kind == FILTER_NONE ||
           filter->may_contain(filter->context, table->filter.bytes, key);
}

#endif
