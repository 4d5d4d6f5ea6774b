/* An update reads one key, and writes what follows from its value: a compare-and-swap, or an
 * addition to a counter.
 *
 * The key is read without any lock, and the write is committed only if the key has not been written
 * since. So an update that has to read from the disk holds up no other writer.
 */
#ifndef DB_UPDATE_H
#define DB_UPDATE_H

#include "db/handle.h"

/* The caller sets the first five fields and zeroes the rest. */
struct update {
    sks_db *db;
    sks_slice key;
    unsigned flags;
    /* Sets `write` from the key's value, which is NULL if the key is absent. It is called for each
     * try, and any status but SKS_OK ends the update. `expiry_ms` is that of the entry. */
    sks_status (*decide)(void *context, const sks_slice *value, uint64_t expiry_ms,
                         struct write *write);
    void *context;

    /* The caller may set this field too. A key that is present then has an empty value. */
    bool needs_no_value;
    uint64_t expiry_ms;
    sks_buffer value, encoded;
    struct memtable_batch batch;
};

/* Makes the update in a database or in a transaction, and frees its buffers. */
sks_status update_run(struct update *update);

#endif
