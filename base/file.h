/* Files, with interrupted and short calls resumed and failures reported by path. */
#ifndef BASE_FILE_H
#define BASE_FILE_H

#include <limits.h>

#include "base/bytes.h"

struct file {
    char *path; /* NULL when the file is not open */
    int fd;     /* -1 when parked */
};

/* Opens a file that the database relies on, so a missing one is SKS_CORRUPT. */
sks_status file_open(struct file *file, const char *path, bool writable);

/* Creates a file under a name that must be unused. */
sks_status file_create(struct file *file, const char *path);

/* Gives up the descriptor. Each later read opens the file for itself. */
void file_park(struct file *file);

/* Does nothing to a file that is not open. Whatever mattered was synced, so errors do not. */
void file_close(struct file *file);

/* Closes and removes an unfinished file. One that stays behind is swept at the next open. */
void file_discard(struct file *file);

sks_status file_size(const struct file *file, uint64_t *size);

/* Reads up to `size` bytes: fewer only at the end of the file. */
sks_status file_read(const struct file *file, uint64_t offset, void *data, size_t size,
                     size_t *done);

sks_status file_write(const struct file *file, uint64_t offset, sks_slice bytes);
sks_status file_sync(const struct file *file);

/* A sync that is made only so that a later one has less to wait for: no promise rests on it. The
 * later one will not repeat its failure, so that must be kept. */
static inline sks_status file_write_back(const struct file *file)
{
    return file_sync(file);
}

sks_status file_truncate(const struct file *file, uint64_t size);

/* Makes the names in a directory durable. */
sks_status path_sync(const char *directory);

/* A file that is already gone is not an error. */
sks_status path_remove(const char *path);

/* Gives the file the further name `to`, or where that cannot be, writes a synced copy there.
 * `mapping` is all of the file, or has NULL data. */
sks_status file_link_or_copy(const struct file *file, sks_slice mapping, const char *to);

#endif
