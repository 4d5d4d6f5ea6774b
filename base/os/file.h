/* Files. These functions resume interrupted and short system calls, and name the file in each
 * error. */
#ifndef BASE_OS_FILE_H
#define BASE_OS_FILE_H

#include "base/bytes.h"
#include "base/os/folder.h"
#include "base/os/system.h"
#include "base/progress.h"

/* The folder must outlive the file. */
struct file {
    const struct folder *folder;
    char *path;       /* It is used for messages, and is NULL when the file is not open. */
    const char *name; /* The last part of the path. */
    int fd;           /* It is -1 while the file is parked. See file_park(). */
    uint8_t *anchor;  /* A mapping that keeps the file open in place of a descriptor, or NULL. */
    size_t anchor_size;
    bool is_counted; /* The descriptor counts among those that file_hold() has kept. */
};

/* Opens a file that the database relies on. A missing file is therefore SKS_CORRUPT. */
sks_status file_open(struct file *file, const struct folder *folder, const char *name,
                     bool writable);

/* Creates a file under a name that must be unused. */
sks_status file_create(struct file *file, const struct folder *folder, const char *name);

/* Parks the file, which closes its descriptor to save descriptors. Each later read opens the file
 * again by its name. */
void file_park(struct file *file);

/* Prepares an immutable file to stay open for long. Such files keep their descriptors until they
 * use a quarter of the process's limit, and further files are parked.
 *
 * A file that another process may unlink, as `may_lose_name` says, cannot be opened again by its
 * name. Such a file is held open by a mapping instead, or by its descriptor if mapping is not
 * allowed. The kernel copies from that mapping for each read, so a bad page is still an error and
 * not a signal.
 */
void file_hold(struct file *file, size_t size, bool may_lose_name);

/* Does nothing to a file that is not open. It ignores errors, because everything that matters has
 * been synced before. */
void file_close(struct file *file);

/* Closes and removes an unfinished file. If the removal fails, the next open of the database
 * deletes the file. */
void file_discard(struct file *file);

sks_status file_size(const struct file *file, uint64_t *size);

/* Returns whether the file also has another name, for example in a backup. Returns false if it
 * cannot tell, and sets no error message. */
bool file_is_shared(const struct file *file);

/* Reads up to `size` bytes. It reads fewer only at the end of the file. */
sks_status file_read(const struct file *file, uint64_t offset, void *data, size_t size,
                     size_t *done);

/* These are described in system.h. */
void file_advise(const struct file *file, uint64_t offset, uint64_t size, enum advice advice);
double file_cached_share(const struct file *file, uint64_t size);

sks_status file_write(const struct file *file, uint64_t offset, sks_slice bytes);

/* Syncs a file that another process writes, and does not mind if that process has removed the
 * file. */
sks_status file_sync_contents(const struct file *file);

/* Opens a file, and calls file_sync_contents(). */
sks_status file_sync_named(const struct folder *folder, const char *name);

/* Syncs a file. It also fails if the file has been removed or replaced, since no later open would
 * find the bytes. */
sks_status file_sync(const struct file *file);

/* Syncs the first `size` bytes of a writable file. */
sks_status file_sync_head(const struct file *file, size_t size);

/* Whether the name still leads to this file, which must have a descriptor. It returns false if it
 * cannot tell. */
bool file_has_its_name(const struct file *file);

/* Extends the file with allocated blocks. `supported` is false, and nothing is done, on a file
 * system that cannot. */
sks_status file_reserve(const struct file *file, uint64_t offset, uint64_t size, bool *supported);

sks_status file_truncate(const struct file *file, uint64_t size);

/* Makes a hard link to the file, or a synced copy if a link is not possible. `mapping` maps the
 * whole file, or is NULL. `progress` counts the file's bytes. */
sks_status file_link_or_copy(const struct file *file, uint8_t *mapping, uint64_t size,
                             const struct folder *target, const char *name,
                             struct progress *progress);

#endif
