/* Files, with interrupted and short calls resumed and failures reported by path. */
#ifndef BASE_OS_FILE_H
#define BASE_OS_FILE_H

#include "base/bytes.h"
#include "base/os/folder.h"
#include "base/os/system.h"

/* The folder must outlive it. */
struct file {
    const struct folder *folder;
    char *path;       /* for messages; NULL when the file is not open */
    const char *name; /* the end of the path */
    int fd;           /* -1 when parked */
    uint8_t *anchor;  /* a mapping that stands in for the descriptor, or NULL */
    size_t anchor_size;
    bool is_counted; /* among the descriptors that file_hold() has kept */
};

/* Opens a file that the database relies on, so a missing one is SKS_CORRUPT. */
sks_status file_open(struct file *file, const struct folder *folder, const char *name,
                     bool writable);

/* Creates a file under a name that must be unused. */
sks_status file_create(struct file *file, const struct folder *folder, const char *name);

/* Gives up the descriptor. Each later read opens the file for itself. */
void file_park(struct file *file);

/* Prepares a file that never changes to stay open for long. Such files keep their descriptors, up
 * to a quarter of the process's limit. Beyond that a file is parked. But a file that
 * `may_lose_name` is held open by a mapping instead, or by its descriptor where that is not
 * allowed. The kernel copies from the mapping, so a bad page is still an error and not a signal. */
void file_hold(struct file *file, size_t size, bool may_lose_name);

/* Does nothing to a file that is not open. Whatever mattered was synced, so errors do not. */
void file_close(struct file *file);

/* Closes and removes an unfinished file. One that stays behind is swept at the next open. */
void file_discard(struct file *file);

sks_status file_size(const struct file *file, uint64_t *size);

/* Reads up to `size` bytes: fewer only at the end of the file. */
sks_status file_read(const struct file *file, uint64_t offset, void *data, size_t size,
                     size_t *done);

/* As in system.h. */
void file_advise(const struct file *file, uint64_t offset, uint64_t size, enum advice advice);
double file_cached_share(const struct file *file, uint64_t size);

sks_status file_write(const struct file *file, uint64_t offset, sks_slice bytes);

/* For a file that someone else writes, and may remove. */
sks_status file_sync_contents(const struct file *file);

/* Also fails if the file has been removed or replaced: no later open would find its bytes. */
sks_status file_sync(const struct file *file);

/* Whether the name still leads to this file, which has a descriptor. False also if in doubt. */
bool file_has_its_name(const struct file *file);

/* Extends the file with allocated blocks. `supported` is false, and nothing is done, on a file
 * system that cannot. */
sks_status file_reserve(const struct file *file, uint64_t offset, uint64_t size, bool *supported);

sks_status file_truncate(const struct file *file, uint64_t size);

/* Gives the file a further name, or where that cannot be, writes a synced copy under it. `mapping`
 * is all of the file, or NULL. */
sks_status file_link_or_copy(const struct file *file, uint8_t *mapping, uint64_t size,
                             const struct folder *target, const char *name);

#endif
