/* Replay reads logs back into memtables. It applies the longest unbroken series of commits that
 * follows the flushed sequence number.
 *
 * A power cut can keep a later log and lose the end of an earlier log. Replay stops at such a gap.
 * If a later record proves that the missing commits had been synced, the gap is corruption instead.
 */
#ifndef VERSION_REPLAY_H
#define VERSION_REPLAY_H

#include "version/superversion.h"
#include "wal/reader.h"

/* The memtable size for replaying logs that may be large, whatever size this open has asked for. */
#define REPLAY_MEMTABLE_SIZE ((size_t)32 << 20)

struct log_end {
    uint64_t number, sequence;
};

/* The caller sets the first three fields and zeroes the rest. */
struct replay {
    struct directory *directory;
    size_t memtable_size;
    uint64_t sequence; /* The last sequence number that is in the tables or has been replayed. */
    ARRAY(struct memtable *) memtables; /* Oldest first. All but the last are frozen. */
    struct arena_pool *arenas; /* The pool from which the memtables take their arenas, or NULL. */
    struct progress *progress; /* Counts the replayed bytes. May be NULL. */
    /* Where the last replayed record ended. A secondary continues from there. */
    uint64_t log, offset;
    /* The offset and the checksum of the last replayed record. */
    uint64_t record_offset, record_check;
    bool following; /* Whether a live writer may be appending, as in struct wal_reader. */
    bool rolled_back;
    /* The place of a record that had been begun and was found to be torn. */
    uint64_t judged_log, judged_offset;
    /* The last sequence number of each log whose records continue the series. */
    ARRAY(struct log_end) ends;
    uint64_t log_count, bytes; /* The number of logs, and the size of the replayed records. */
};

/* The open logs of one manifest. The struct starts zeroed. */
struct replay_logs {
    struct wal_reader *readers;
    size_t count;
};

/* Opens a log that the manifest lists, as wal_reader_open() does. If the log has another identity
 * than the manifest says, closes the log and returns SKS_CORRUPT. */
sks_status replay_open_log(struct wal_reader *reader, const struct directory *directory,
                           const struct manifest_log *entry);

/* Opens all the logs of a manifest. The logs must be closed even after a failure. */
sks_status replay_open(struct replay_logs *logs, struct directory *directory,
                       const struct manifest *manifest);
void replay_close(struct replay_logs *logs);

/* Replays the records that follow the last replayed record. If that record's log has been replaced
 * by an earlier copy that lacks the record, the call fails and sets `rolled_back`. */
sks_status replay_run(struct replay *replay, struct replay_logs *logs);

/* Applies one record. The record must be later than all the records applied so far, but there may
 * be a gap before it. The record's bytes may be destroyed. */
sks_status replay_record(struct replay *replay, struct wal_reader *reader,
                         const struct wal_record *record);

/* Returns the last sequence number of a log whose records were replayed or were already in the
 * tables. Returns 0 for any other log. */
uint64_t replay_end_of(const struct replay *replay, uint64_t number);

/* Returns a superversion of the replayed memtables and `version`, which may be NULL. Returns NULL
 * if there is no memory. */
struct superversion *replay_superversion(const struct replay *replay, struct version *version);

void replay_free(struct replay *replay);

#endif
