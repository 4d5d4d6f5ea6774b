/* Finds the newest revision of a key that a read view sees: in the memtables, then run by run.
 *
 * A lookup has stages, each of which starts the cache misses of the next. One get runs them in a
 * row. Many gets run each stage for all their keys, so that the misses overlap.
 */
#ifndef DB_LOOKUP_H
#define DB_LOOKUP_H

#include "db/read_view.h"

/* The filters of this many runs are fetched together. */
enum { LOOKUP_TABLES = 12 };

struct lookup {
    const struct read_view *view;
    sks_slice key;
    uint64_t hash;        /* hash_secretly(), for the memtables and the row cache */
    uint64_t filter_hash; /* hash_bytes(), once the tables are reached */
    uint64_t above;       /* tables with nothing newer are left out; the caller may raise it */
    bool found;
    struct revision
        revision; /* if found; its value lasts until the scratch or the lookup is used again */

    size_t runs_left;
    struct table *tables[LOOKUP_TABLES]; /* that enclose the key, newest first */
    size_t table_count, next_table;
    struct table *table; /* whose filter passed the key, or NULL */
    size_t leaf, block;  /* of its index, and the entry there */
    uint32_t row;        /* its likely place in the cache, or 0; then the two above are not set */
};

void lookup_start(struct lookup *lookup, const struct read_view *view, sks_slice key);
sks_status lookup_search_memtables(struct lookup *lookup);
sks_status lookup_probe_filters(struct lookup *lookup);
void lookup_search_index(struct lookup *lookup);
void lookup_prefetch_block_ends(const struct lookup *lookup); /* may be left out */
void lookup_ask_for_block(const struct lookup *lookup); /* likewise: starts to read it from disk */
void lookup_prefetch_block(const struct lookup *lookup);
sks_status lookup_finish(struct lookup *lookup, struct table_scratch *scratch);

/* All the stages after the first. */
sks_status lookup_run_all_stages(struct lookup *lookup, struct table_scratch *scratch);

/* Whether a finished lookup found an entry that is neither deleted nor expired. */
bool lookup_is_live(const struct lookup *lookup, const struct order *order);

#endif
