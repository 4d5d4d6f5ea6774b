/* A lookup finds the newest revision of a key that a read view sees. It searches the memtables
 * first, and then the runs from the newest to the oldest.
 *
 * A lookup goes through stages, and each stage prefetches the memory that the next one reads. A
 * single get runs the stages one after another. A multi-get runs each stage for all its keys, so
 * that their cache misses overlap.
 */
#ifndef DB_LOOKUP_H
#define DB_LOOKUP_H

#include "db/read_view.h"

/* The filters of this many runs are prefetched together. */
enum { LOOKUP_TABLES = 12 };

struct lookup {
    const struct read_view *view;
    sks_slice key;
    uint64_t hash; /* The key's hash_secretly(), for the memtables and the row cache. */
    /* The key's hash_bytes(), which is computed once the lookup reaches the tables. */
    uint64_t filter_hash;
    /* Tables with no higher sequence number are skipped. The caller may raise this field. */
    uint64_t above;
    /* If the caller clears this field, a stage returns SKS_WOULD_WAIT rather than make a read that
     * is likely to go to the device. */
    bool may_wait;
    bool found;
    /* Its value stays valid until the scratch or the lookup is used again. */
    struct revision revision;

    size_t runs_left;
    struct table *tables[LOOKUP_TABLES]; /* The tables that can hold the key, newest first. */
    size_t table_count, next_table;
    struct table *table; /* The table whose filter passed the key, or NULL. */
    size_t leaf, block; /* The key's leaf in that table's index, and the key's entry in the leaf. */
    /* A table whose leaf was found before its filter was probed, or NULL, and that leaf. */
    const struct table *early_table;
    size_t early_leaf;
    /* The likely place of the key's row in the row cache, or 0. If there is such a place, `leaf`
     * and `block` are not set. */
    uint32_t row;
};

void lookup_start(struct lookup *lookup, const struct read_view *view, sks_slice key);
sks_status lookup_search_memtables(struct lookup *lookup);
sks_status lookup_probe_filters(struct lookup *lookup);
void lookup_search_index(struct lookup *lookup);
void lookup_prefetch_block_ends(const struct lookup *lookup); /* This stage is optional. */
/* This stage is optional too. It asks the kernel to read the block from the disk. */
void lookup_ask_for_block(const struct lookup *lookup);
void lookup_prefetch_block(const struct lookup *lookup);
sks_status lookup_finish(struct lookup *lookup, struct table_scratch *scratch);

/* Runs all the stages that follow the first. */
sks_status lookup_run_all_stages(struct lookup *lookup, struct table_scratch *scratch);

/* Returns whether a finished lookup found an entry that is neither deleted nor expired. */
bool lookup_is_live(const struct lookup *lookup, const struct order *order);

#endif
