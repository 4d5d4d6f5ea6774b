/* An optimistic transaction: what it has read, and the writes that it holds back until commit.
 *
 * Its own reads find those writes in private memtables, under sequences above any that a database
 * gives out. So they win over the snapshot by the ordinary rules, range tombstones included.
 *
 * Its commit holds no one up for the size of what it read. It sorts that, has later commits checked
 * against it (struct watch), and checks the earlier ones without the lock.
 */
#ifndef DB_TRANSACTION_H
#define DB_TRANSACTION_H

#include "base/format/write.h"
#include "db/commit.h"
#include "db/read_set.h"

/* Starts zeroed. */
struct transaction {
    struct read_set reads;
    sks_buffer writes;
    struct superversion *own; /* NULL until the first write */
    uint64_t own_count;       /* of writes */
    bool sync, finished;
};

static inline uint64_t transaction_own_sequence(const struct transaction *transaction)
{
    return SEQUENCE_LIMIT + transaction->own_count;
}

/* Holds back measured writes. */
sks_status transaction_write(struct transaction *transaction, const struct order *order,
                             struct memtable_batch *batch);

/* Commits, unless something that was read has changed since the snapshot. */
sks_status transaction_commit(struct transaction *transaction, struct store *store,
                              struct commit *commit, const struct snapshot *snapshot);

/* Frees what the transaction holds, and marks it finished. */
void transaction_finish(struct transaction *transaction);

#endif
