/* Finds the newest revision of a key that a sight sees: in the memtables, then run by run.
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
    const struct sight *sight;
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
    size_t leaf, block;  /* of its index, and of its data */
    struct row row;
};

void lookup_start(struct lookup *lookup, const struct sight *sight, sks_slice key);
sks_status lookup_memtables(struct lookup *lookup);
sks_status lookup_filters(struct lookup *lookup);
void lookup_index(struct lookup *lookup);
void lookup_touch(const struct lookup *lookup); /* may be left out */
void lookup_fetch(const struct lookup *lookup);
sks_status lookup_finish(struct lookup *lookup, struct table_scratch *scratch);

/* All the stages after the first. */
sks_status lookup_resume(struct lookup *lookup, struct table_scratch *scratch);

/* Whether a finished lookup found an entry that is neither deleted nor expired. */
bool lookup_is_live(const struct lookup *lookup, const struct order *order);

#endif
