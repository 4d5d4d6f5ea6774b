/* Reads a log (wal/writer.h), which another process may still be writing.
 *
 * Where the records stop, the log either ends or is damaged. It is damaged if it was sealed at a
 * greater length, or if an intact later record says that the place had been synced. Otherwise the
 * rest is a torn tail: writes that a crash caught before any sync.
 */
#ifndef WAL_READER_H
#define WAL_READER_H

#include "base/format/window.h"
#include "wal/writer.h"

/* Must not move while it is open. */
struct wal_reader {
    struct file file;
    struct window window;
    uint64_t identity;      /* as in its header */
    uint64_t sealed_length; /* 0 if the log was not closed cleanly */
    uint64_t offset;        /* of the next record; the owner may set it back to an earlier one */
    uint64_t record_offset, record_size, record_check; /* of the record last read */
    bool saw_sync; /* some record so far, torn tail included, was written after a sync */
    /* For an owner that reads a live log again and again, and sets both. Beyond the last record it
     * then looks only a short way, unless one has begun there that it has not judged before. */
    bool following;
    uint64_t judged_offset;
};

/* The reader must be closed even after a failure. After a damaged header it can still skip. */
sks_status wal_reader_open(struct wal_reader *reader, const struct folder *folder, const char *name,
                           uint64_t number, const char *order_name, uint64_t sealed_length);
void wal_reader_close(struct wal_reader *reader);

/* Returns SKS_NOT_FOUND at the end, and may be called again to see whether the log has grown. The
 * writes last until the next call. */
sks_status wal_read(struct wal_reader *reader, struct wal_record *record);

/* The last sequence of the record just read. One that is malformed is damage. */
sks_status wal_record_end(const struct wal_reader *reader, const struct wal_record *record,
                          uint64_t *last);

/* Whether a record that was read earlier still begins at its offset. */
sks_status wal_still_holds(const struct wal_reader *reader, uint64_t record_offset,
                           uint64_t record_check, bool *holds);

/* For repair: moves on to the next intact record, or returns SKS_NOT_FOUND. */
sks_status wal_skip(struct wal_reader *reader);

#endif
