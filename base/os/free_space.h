/* Measures how many more bytes a directory can take.
 *
 * The file system reports its free space, and Linux reports the quotas that it keeps for a
 * user or a group. Other limits, such as a quota on an NFS server, show only when they are reached.
 * A probe finds those: it reserves space in a nameless file, and frees the space at once.
 *
 * For that moment the probe may hold all the space that is left. So every call that takes space is
 * made through BESIDE_PROBES(), and does not fail because of a probe in this process.
 */
#ifndef BASE_OS_FREE_SPACE_H
#define BASE_OS_FREE_SPACE_H

#include <errno.h>
#include <stdint.h>

/* Returns UINT64_MAX if the space cannot be told. A limit that nothing reports is found only if it
 * leaves less than `probe` bytes. With a `probe` of 0, no space is reserved. */
uint64_t free_space_measure(int directory, uint64_t probe);

/* No probe runs between these two calls. The second leaves `errno` alone. */
void probes_pause(void);
void probes_resume(void);

/* Makes a system call. If the call is refused for lack of space, makes it once more at a time when
 * no probe holds any. */
#define BESIDE_PROBES(call)                                                                        \
    __extension__({                                                                                \
        long result_ = (call);                                                                     \
        if (result_ < 0 && (errno == ENOSPC || errno == EDQUOT)) {                                 \
            probes_pause();                                                                        \
            result_ = (call);                                                                      \
            probes_resume();                                                                       \
        }                                                                                          \
        result_;                                                                                   \
    })

#endif
