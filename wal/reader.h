/* Reads a log (wal/writer.h), which another process may still be writing.
 *
 * Where the intact records stop, the log either ends or is damaged. It is damaged if a clean close
 * sealed it at a greater length, or if an intact later record says that the place had been synced.
 * Otherwise the rest is a torn tail, which holds only writes that a crash caught before any sync.
 * The search for such a record stops at an end marker, because a synced log has no end marker.
 */
#ifndef WAL_READER_H
#define WAL_READER_H

#include "base/format/window.h"
#include "wal/writer.h"

/* A reader must not be moved in memory while it is open. */
struct wal_reader {
    struct file file;
    struct window window;
    uint64_t identity;      /* As in the log's header. */
    uint64_t header_check;  /* The checksum of the header, or 0 if the header is damaged. */
    uint64_t sealed_length; /* It is 0 if the log was not closed cleanly. */
    /* The offset of the next record. The owner may set it back to an earlier record. */
    uint64_t offset;
    /* These describe the record that was read last. */
    uint64_t record_offset, record_size, record_check;
    /* Some record so far, in the torn tail or before it, was written after a sync. */
    bool saw_sync;
    /* An owner that polls a live log sets `following`. At the end of the records, the reader then
     * searches only a short way for later records. It searches the whole file only if a record has
     * begun there, and only once: `judged_offset` remembers the place, and the owner may carry it
     * over to a new reader. */
    bool following;
    uint64_t judged_offset;
};

/* The reader must be closed even after a failure. If only the header is damaged, wal_skip() can
 * still be used. */
sks_status wal_reader_open(struct wal_reader *reader, const struct folder *folder, const char *name,
                           uint64_t number, const char *order_name, uint64_t sealed_length);
void wal_reader_close(struct wal_reader *reader);

/* Returns SKS_NOT_FOUND at the end, and may be called again to see whether the log has grown. The
 * writes last until the next call. */
sks_status wal_read(struct wal_reader *reader, struct wal_record *record);

/* Gives the last sequence number of the record that has just been read. A malformed record is
 * reported as damage. */
sks_status wal_record_end(const struct wal_reader *reader, const struct wal_record *record,
                          uint64_t *last);

/* Whether a record that was read earlier still begins at its offset. */
sks_status wal_still_holds(const struct wal_reader *reader, uint64_t record_offset,
                           uint64_t record_check, bool *holds);

/* For repair: moves on to the next intact record, or returns SKS_NOT_FOUND. */
sks_status wal_skip(struct wal_reader *reader);

#endif
