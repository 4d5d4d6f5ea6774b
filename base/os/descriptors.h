/* Opens and closes every file of the library, and keeps two promises while doing so.
 *
 * 1. A forked child inherits none of these descriptors. Otherwise an idle child would
 *    keep removed files on the disk, and would keep a database locked after its parent had died.
 * 2. No file is ever on descriptor 0, 1 or 2, where the program's own output would land in it. A
 *    standard stream that the program has closed is first filled with a placeholder, which refuses
 *    reads and writes as a closed descriptor does. The placeholder stays, because removing it
 *    could close a descriptor that the program has put in its place.
 *
 * The functions follow POSIX: they return -1 or NULL, and set `errno`.
 */
#ifndef BASE_OS_DESCRIPTORS_H
#define BASE_OS_DESCRIPTORS_H

#include <stdbool.h>
#include <sys/types.h>

/* As openat(). The descriptor is also closed by exec(). */
int descriptor_open(int directory, const char *name, int flags, mode_t mode);

int descriptor_close(int fd);

/* For a descriptor that a FILE or a DIR is about to take over, and will close. A child that is
 * forked meanwhile inherits the descriptor, so it must not be that of a table, a log or a lock. */
void descriptor_hand_over(int fd);

/* No fork happens between these two calls, which may neither nest nor enclose an allocation. The
 * second leaves `errno` alone. */
void forks_pause(void);
void forks_resume(void);

#endif
