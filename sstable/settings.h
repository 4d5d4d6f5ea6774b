/* How the tables of one database are written and read. */
#ifndef SSTABLE_SETTINGS_H
#define SSTABLE_SETTINGS_H

#include "base/memory_account.h"
#include "base/order.h"
#include "skipstone/db.h"

struct codebook_cache;
struct worker;

struct table_settings {
    struct order order;
    const char *order_name;
    sks_filter filter; /* Its `build` is NULL for the built-in filter. */
    bool compress, map;
    /* Another process may remove the files at any moment, so no table may rely on its name. */
    bool beside_writer;
    /* Each of these three may be NULL. */
    struct worker *load_worker;
    struct codebook_cache *codebooks;
    struct memory_account *account;
    /* A budget sets these three, which are otherwise 0. They limit what all tables together hold in
     * memory, the keys in a table, and the size of a table writer's buffers. */
    size_t metadata_limit, keys_limit, buffer_limit;
};

/* Under a budget, a part of a table is loaded only if the tables would then hold at most this many
 * eighths of their limit. So the parts that save the most for each byte find room the longest. */
enum metadata_priority {
    PRIORITY_WHOLE_INDEX = 2,
    PRIORITY_OLDEST_FILTER = 5, /* The oldest run has most keys, so its filter turns few away. */
    PRIORITY_FILTER = 6,
    PRIORITY_UPPER_INDEX = 7,
    PRIORITY_CODEBOOK = 8,
};

static inline bool table_settings_have_room(const struct table_settings *settings, uint64_t bytes,
                                            enum metadata_priority priority)
{
    if (settings->metadata_limit == 0)
        return true;
    const struct memory_account *shared = settings->account->shared;
    return memory_account_held(shared, MEMORY_INDEXES) +
               memory_account_held(shared, MEMORY_FILTERS) + bytes <=
           settings->metadata_limit / 8 * priority;
}

#endif
