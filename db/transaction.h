/* An optimistic transaction records what it reads, and holds its writes back until the commit.
 *
 * The transaction's own reads find those writes in private memtables. Their sequence numbers are
 * above any that a database gives out, so the writes win over the snapshot by the ordinary rules,
 * and so do the range deletes.
 *
 * The commit does not block other writers for a time that grows with the read set. It sorts the
 * read set, registers a watch that checks later commits against the set (watch.h), and checks the
 * earlier commits without holding the commit lock.
 */
#ifndef DB_TRANSACTION_H
#define DB_TRANSACTION_H

#include "base/format/write.h"
#include "db/commit.h"
#include "db/read_set.h"

/* A transaction starts zeroed. */
struct transaction {
    struct read_set reads;
    sks_buffer writes;
    struct superversion *own; /* The private memtables. NULL until the first write. */
    uint64_t own_count;       /* The number of writes. */
    unsigned flags;           /* For the commit: SKS_SYNC or 0. */
    bool is_lent;             /* It belongs to sks_transact(), and the program may not end it. */
    bool finished;
};

static inline uint64_t transaction_own_sequence(const struct transaction *transaction)
{
    return SEQUENCE_LIMIT + transaction->own_count;
}

/* Adds writes, which have been measured with memtable_measure(), to the transaction. SKS_SYNC
 * among the flags applies to the commit. */
sks_status transaction_write(struct transaction *transaction, const struct order *order,
                             struct memtable_batch *batch, unsigned flags);

/* Commits the writes, unless something that was read has changed since the snapshot. `ticket`
 * is that of the caller's hold (hold.h), or 0. */
sks_status transaction_commit(struct transaction *transaction, struct store *store,
                              struct commit *commit, const struct snapshot *snapshot,
                              uint64_t ticket);

/* Frees what the transaction holds, and marks it finished. */
void transaction_finish(struct transaction *transaction);

#endif
