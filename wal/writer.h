/* Appends records to a log.
 *
 *   | header(value: the log's number) | record | record | ... | zeros |
 *   record: frame(first: its first sequence, second: how far the log was synced, body: writes)
 *
 * An unsynced record is copied into a shared mapping, which takes no system call and outlives the
 * process. The blocks under it are reserved first, so a full disk is an error and not a SIGBUS.
 *
 * A store through the mapping dirties all of the kernel's page, which may be 2 MiB, and a sync
 * sends all that is dirty. So a log that is being synced is reserved in short steps and small
 * pages, and the first records after each sync go through pwrite(), which dirties only their
 * blocks.
 *
 * One thread at a time may append, and meanwhile one may sync. After either fails, the writer may
 * only be closed: the kernel has marked pages clean that it did not write.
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

/* NULL is ignored. */
void wal_writer_close(struct wal_writer *writer);

/* As in the file's header. */
uint64_t wal_identity(const struct wal_writer *writer);

/* Whether the log has had a sync lately. Any thread may ask. */
bool wal_is_being_synced(const struct wal_writer *writer);

/* Makes a new log start as one that is being synced. */
void wal_expect_syncs(struct wal_writer *writer);

/* `hash` is hash_bytes() of the writes. A record that is about to be synced goes through pwrite(),
 * after which a sync is three times faster. It sets `runs_low` when wal_reserve_ahead() is due. */
sks_status wal_append(struct wal_writer *writer, const struct wal_record *record, uint64_t hash,
                      bool will_sync, bool *runs_low);

/* Reserves the next stretch of the file, so that no append has to. Another thread may call it
 * during an append. */
void wal_reserve_ahead(struct wal_writer *writer);

/* The length of what has been appended. Any thread may ask. */
uint64_t wal_length(const struct wal_writer *writer);

/* Makes the log durable up to `length`, which wal_length() gave. Later records vouch for it. */
sks_status wal_sync(struct wal_writer *writer, uint64_t length);

/* Cuts off the unused reservation and syncs. Nothing may be appended afterwards. */
sks_status wal_seal(struct wal_writer *writer);

#endif
