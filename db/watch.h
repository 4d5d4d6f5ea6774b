/* A watch checks each new commit against what a transaction has read.
 *
 * A transaction checks the commits that came before its watch by reading the database, without any
 * lock. The watch covers the commits that come later, so none is missed, and no writer has to wait
 * while a large read set is checked. The commit lock guards the list of watches and their findings.
 */
#ifndef DB_WATCH_H
#define DB_WATCH_H

#include "db/read_set.h"

/* What a watch has seen since its owner last took its findings. Starts zeroed. */
struct findings {
    bool conflict;  /* A commit has written something that was read. */
    sks_buffer key; /* The key of that conflict. Its `data` is NULL if the key is not known. */
    /* A bulk load has too many keys to check under the lock, so the owner checks them afterwards.
     * A loaded table that is smaller than the read set is listed here, with a reference. For a
     * larger table it is cheaper to check the whole read set against the database again. */
    struct table_array loaded_tables;
    bool needs_recheck;
};

/* Set `reads`, which must be sorted, and zero the rest. */
struct watch {
    const struct read_set *reads;
    struct findings findings;
    bool is_listed; /* Only the owner's thread changes this field. */
    struct watch *next;
};

static inline bool findings_are_empty(const struct findings *findings)
{
    return !findings->conflict && !findings->needs_recheck && findings->loaded_tables.count == 0;
}

void findings_free(struct findings *findings);

/* `list` points to the first watch, or to NULL. */
void watches_add(struct watch **list, struct watch *watch);
void watches_remove(struct watch **list, struct watch *watch);

/* These show a commit to every watch from `first` on. */
void watches_see_batch(struct watch *first, const struct order *order,
                       const struct memtable_batch *batch);
void watches_see_load(struct watch *first, const struct order *order, struct run tables,
                      bool replaces_all);

#endif
