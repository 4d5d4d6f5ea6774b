/* Reads logs back into memtables: the longest unbroken stretch of commits after the flushed ones.
 *
 * A loss of power can keep a later log and lose the end of an earlier one. Replay stops at such a
 * gap, unless what follows shows that the missing commits had been synced.
 */
#ifndef VERSION_REPLAY_H
#define VERSION_REPLAY_H

#include "version/superversion.h"
#include "wal/reader.h"

/* For logs that may be large, whatever the memtable size of this open. */
#define REPLAY_MEMTABLE_SIZE ((size_t)32 << 20)

struct log_end {
    uint64_t number, sequence;
};

/* Set the first three fields and zero the rest. */
struct replay {
    struct directory *directory;
    size_t memtable_size;
    uint64_t sequence;                  /* the last that is in the tables or has been replayed */
    ARRAY(struct memtable *) memtables; /* oldest first; all but the last are frozen */
    struct arena_pool *arenas;          /* for them, or NULL */
    uint64_t log, offset; /* where the last replayed record ended, so that a reader can go on */
    uint64_t record_offset, record_check; /* of that record */
    bool following;                       /* a live writer, as in struct wal_reader */
    bool rolled_back;
    uint64_t judged_log, judged_offset; /* a record that had begun, and was found to be torn */
    ARRAY(struct log_end) ends;         /* for the logs whose records follow on */
    uint64_t log_count, bytes;          /* of the logs, and of the replayed records */
};

/* The open logs of one manifest. Starts zeroed. */
struct replay_logs {
    struct wal_reader *readers;
    size_t count;
};

/* Opens a listed log as wal_reader_open() does. One with another identity is SKS_CORRUPT, and is
 * closed. */
sks_status replay_open_log(struct wal_reader *reader, const struct directory *directory,
                           const struct manifest_log *entry);

/* The logs must be closed even after a failure. */
sks_status replay_open(struct replay_logs *logs, struct directory *directory,
                       const struct manifest *manifest);
void replay_close(struct replay_logs *logs);

/* Goes on from the last record replayed. If an earlier copy of its log has been put in its place,
 * and lacks that record, the call fails and sets `rolled_back`. */
sks_status replay_run(struct replay *replay, struct replay_logs *logs);

/* Adds one record, which must come after all before it, though not directly. */
sks_status replay_record(struct replay *replay, const struct wal_reader *reader,
                         const struct wal_record *record);

/* The last sequence of a log that was replayed or already in the tables, or 0. */
uint64_t replay_end_of(const struct replay *replay, uint64_t number);

/* A superversion of the memtables and a version, which may be NULL; or NULL if there is no memory.
 */
struct superversion *replay_superversion(const struct replay *replay, struct version *version);

void replay_free(struct replay *replay);

#endif
