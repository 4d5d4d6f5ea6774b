/* How the tables of one database are written and read. */
#ifndef SSTABLE_SETTINGS_H
#define SSTABLE_SETTINGS_H

#include "base/memory_account.h"
#include "base/order.h"
#include "skipstone/db.h"

struct workers;

struct table_settings {
    struct order order;
    const char *order_name;
    sks_filter filter; /* `build` is NULL for the built-in one */
    bool compress, map;
    /* Another process may remove the files at any moment, so no table may rely on its name. */
    bool beside_writer;
    /* For the tables of a bulk load, whose caller is waiting. May be NULL. */
    struct workers *load_workers;
    struct memory_account *account; /* may be NULL */
    /* Under a budget, else 0: the most for indexes and filters in the shared account, the most
     * keys in a table, and the most that its writer gathers for one write. */
    size_t metadata_limit, keys_limit, buffer_limit;
};

#endif
