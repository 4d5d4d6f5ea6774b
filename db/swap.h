/* Compare-and-swap on a database.
 *
 * The key is read without any lock, and the write is committed only if the key has not been written
 * since. So a swap that has to read from the disk holds up no other writer.
 */
#ifndef DB_SWAP_H
#define DB_SWAP_H

#include "db/handle.h"

struct comparison {
    sks_db *db;
    sks_slice key;
    const sks_slice *expected; /* NULL means that the key must be absent. */
    uint64_t expiry_ms;        /* Of the entry that was last compared, or 0. */
};

/* Reads the key, and returns SKS_CONFLICT unless it has the expected value. */
sks_status swap_compare(struct comparison *comparison);

/* Commits the batch if the comparison holds at that moment, and returns SKS_CONFLICT if not. */
sks_status swap_commit(struct comparison *comparison, struct memtable_batch *batch, bool sync);

#endif
