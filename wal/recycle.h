/* Turns the file of a flushed log into a new log (writer.h).
 *
 * A reader in another process may still have the old log open. Readers therefore hold a shared lock
 * on each log, and a locked file is not recycled. Safety does not rest on that lock: the header is
 * overwritten before any record is, and a reader checks the header when the records end.
 */
#ifndef WAL_RECYCLE_H
#define WAL_RECYCLE_H

#include "wal/writer.h"

/* As wal_writer_create(), but takes the file `old_name` and renames it. Returns NULL if that file
 * is unsuitable or a call fails. The caller then removes `old_name`, and creates a log under
 * another number. The thread's error message is left alone. */
struct wal_writer *wal_recycle(const struct folder *folder, const char *old_name, const char *name,
                               uint64_t number, const char *order_name, size_t mapping_size);

#endif
