/* Appends records to a log.
 *
 *   | header(value: the log's number) | record | record | ... | zeros |
 *   record: frame(first: its first sequence, second: how far the log was synced, body: writes)
 *
 * A record that is not about to be synced is copied into a shared mapping of the file. That takes
 * no system call, and the bytes survive the death of the process. The file's blocks are reserved
 * first, so a full disk gives an error and not a SIGBUS.
 *
 * A store through the mapping dirties a whole page of the kernel's cache, which may be 2 MiB, and a
 * sync writes everything that is dirty. So a log that is being synced is reserved in short steps
 * with small pages. The first records after each sync go through pwrite(), which dirties only their
 * own blocks.
 *
 * The file of a flushed log can be recycled for a new log, which spares the kernel allocating and
 * zeroing pages for the cache. The old records then lie beyond the zeros. They are not intact in
 * the new log, because a frame's checksum covers the log's number. An end marker, which is a frame
 * of sequence 0, stands between the zeros and the stale bytes, so that no reader has to search
 * those. The marker and the stale bytes are cut off before the log's first sync.
 *
 *   | header | record | record | ... | zeros | end marker | stale bytes |
 *
 * One thread at a time may append, and one other may sync meanwhile. After either has failed, the
 * writer may only be closed, because the kernel has marked pages as clean that it did not write.
 */
#ifndef WAL_WRITER_H
#define WAL_WRITER_H

#include "base/os/folder.h"

struct wal_writer;

struct wal_record {
    uint64_t sequence;
    sks_slice writes;
};

/* Creates the file and syncs its header. Its first `mapping_size` bytes are written through a
 * mapping, if the file system is one where that is safe. */
sks_status wal_writer_create(const struct folder *folder, const char *name, uint64_t number,
                             const char *order_name, size_t mapping_size,
                             struct wal_writer **writer);

/* As wal_writer_create(), for a file that has been given its new header (recycle.h). */
sks_status wal_writer_open_recycled(const struct folder *folder, const char *name,
                                    const char *order_name, size_t mapping_size,
                                    struct wal_writer **writer);

/* NULL is ignored. */
void wal_writer_close(struct wal_writer *writer);

/* The identity in the file's header. */
uint64_t wal_identity(const struct wal_writer *writer);

/* Whether the log has had a sync lately. Any thread may ask. */
bool wal_is_being_synced(const struct wal_writer *writer);

/* Makes a new log behave from its start as if it had been synced lately. */
void wal_expect_syncs(struct wal_writer *writer);

/* `hash` is the hash_bytes() of the writes. A record that is about to be synced goes through
 * pwrite(), which makes the sync three times faster. The function sets `runs_low` when
 * wal_reserve_ahead() is due. */
sks_status wal_append(struct wal_writer *writer, const struct wal_record *record, uint64_t hash,
                      bool will_sync, bool *runs_low);

/* Reserves the next part of the file, so that no append has to. It may be called during an append
 * on another thread. */
void wal_reserve_ahead(struct wal_writer *writer);

/* Cuts off the stale bytes of a recycled file, if there are any. Any thread may call this. */
sks_status wal_trim(struct wal_writer *writer);

/* The length of what has been appended. Any thread may ask. */
uint64_t wal_length(const struct wal_writer *writer);

/* Makes the log durable up to a length that wal_length() gave. Later records store that length,
 * which lets recovery tell damage from a torn tail. */
sks_status wal_sync(struct wal_writer *writer, uint64_t length);

/* Cuts off the unused reservation and syncs. Nothing may be appended afterwards. */
sks_status wal_seal(struct wal_writer *writer);

#endif
