/* The calls in which systems differ. Only base/os uses them, and the build chooses their files:
 *
 * linux/     Linux's own calls, which are the fast path.
 * portable/  POSIX calls and flock() alone, for every other system and for -Dportable=true.
 *
 * Both use posix_options.c, for the optional parts of POSIX. macOS lacks those parts, so there
 * portable/darwin.c replaces that file and portable/reserve.c.
 *
 * The functions follow POSIX: they return -1 or NULL, and set `errno`. One with no comment here is
 * described under the same name in system.h.
 */
#ifndef BASE_OS_PLATFORM_H
#define BASE_OS_PLATFORM_H

#include "base/os/system.h"

/* ---- Files ---- */

int platform_sync(int fd);
int platform_sync_directory(int directory);
int platform_sync_head(int fd, size_t size);
int platform_reserve(int fd, uint64_t offset, uint64_t size);
bool platform_reservations_hold(int fd);
void platform_start_writeback(int fd, uint64_t offset, uint64_t size);
ssize_t platform_read_mapped(const void *address, void *data, size_t size);
double platform_cached_share(int fd, uint64_t size);

/* Gives one piece of advice, of a size that the kernel takes at once. */
void platform_advise(int fd, uint64_t offset, uint64_t size, enum advice advice);

/* Reads the inode number of a name in a directory, or of `fd` itself if `name` is NULL. */
int platform_read_inode(int fd, const char *name, uint64_t *inode);

/* Opens something that refuses both reads and writes. */
int platform_open_placeholder(void);

/* Make and release a shared mapping of a file's first `size` bytes. A forked child does not inherit
 * the mapping. */
void *platform_map(int fd, size_t size, bool writable);
int platform_unmap(void *address, size_t size);

/* ---- Disk space (free_space.h) ---- */

struct stated_space {
    uint64_t bytes;      /* UINT64_MAX if the system does not say. */
    bool may_hide_limit; /* A limit may exist that the figure does not show. */
};

struct stated_space platform_stated_space(int directory);
void platform_settle_space(int directory);

/* Whether the file system reserves space without writing to it, so that a large probe is quick. */
bool platform_reserves_cheaply(int directory);

/* Creates a file that has no name. The descriptor comes from descriptor_open(). */
int platform_open_nameless(int directory);

/* Tells apart the parts of one device that have their free space to themselves. */
uint64_t platform_part_of_device(int fd);

/* ---- Threads ---- */

unsigned platform_core_count(void);

/* Fills `bits` from the system's generator without waiting, or returns false. */
bool platform_random(uint64_t *bits);

/* ---- Memory. memory.h has further advice that only some systems take. ---- */

/* Keeps a new block on small pages, whatever the system's default is. */
void platform_avoid_huge_pages(void *start, size_t size);

/* Says that the contents of these whole pages are no longer needed. */
void platform_discard_pages(void *start, size_t size);

#endif
