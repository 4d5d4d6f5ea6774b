/* A table of the calls that reach the file system, the clock and the thread library. Tests replace
 * the table with a simulated disk. The functions follow POSIX: they return -1 or NULL, and set
 * `errno`. */
#ifndef BASE_OS_SYSTEM_H
#define BASE_OS_SYSTEM_H

#include <pthread.h>
#include <sys/types.h>
#include <unistd.h>

#include "base/os/system_error.h"

/* Repeats a call that a signal has interrupted. */
#define UNINTERRUPTED(call)                                                                        \
    __extension__({                                                                                \
        long retried;                                                                              \
        do                                                                                         \
            retried = (long)(call);                                                                \
        while (retried == -1 && errno == EINTR);                                                   \
        retried;                                                                                   \
    })

/* The portable layer gives this name to a probe's file (free_space.h) for a moment. */
#define PROBE_NAME "skipstone.probe"

typedef pthread_t thread_id;

enum advice {
    ADVICE_RANDOM, /* Read no more than is asked for. */
    ADVICE_NEEDED, /* Start to read the range. */
    ADVICE_DONE,   /* Drop the range from the page cache. */
};

/* The user to whom root gives the files that it creates in that user's database. */
struct owner {
    uid_t user; /* It is 0 if new files stay with their creator. */
    gid_t group;
    mode_t mode; /* The mode of new files, or 0 to leave the mode to the umask. */
};

/* Where a file or a directory lies. */
struct whereabouts {
    uint64_t device; /* The same for all files that share their free space. */
    uint64_t links;  /* How many names the file has. */
};

struct system {
    /* In all of these calls, a name is relative to the directory that precedes it, which may be
     * AT_FDCWD. */
    int (*open)(int directory, const char *name, int flags);
    int (*close)(int fd);
    ssize_t (*read)(int fd, void *data, size_t size, uint64_t offset);
    ssize_t (*write)(int fd, const void *data, size_t size, uint64_t offset);
    int (*size)(int fd, uint64_t *size);
    int (*locate)(int fd, struct whereabouts *whereabouts);
    int (*truncate)(int fd, uint64_t size);
    /* Extends the file with allocated blocks, or fails with EOPNOTSUPP. */
    int (*reserve)(int fd, uint64_t offset, uint64_t size);
    /* Whether a store through a mapping to reserved blocks can never run out of space. That is
     * false on a file system that copies on write. The file must already have some synced bytes. */
    bool (*reservations_hold)(int fd);
    /* As free_space_measure(). */
    uint64_t (*free_space)(int directory, uint64_t probe);
    /* Makes the space of removed files count as free now, on a file system that frees it late. That
     * can be slow, so call this only when space is short. */
    void (*settle_space)(int directory);
    /* Asks for a range to be written out soon. It promises nothing. */
    void (*start_writeback)(int fd, uint64_t offset, uint64_t size);
    int (*sync)(int fd);
    /* Makes the first `size` bytes durable, and need not write the rest of the file. */
    int (*sync_head)(int fd, size_t size);
    int (*sync_directory)(int directory);
    /* Fails with ENOENT unless the name leads to this very file. */
    int (*check_name)(int directory, const char *name, int fd);
    /* A shared mapping, which may reach past the end of the file. */
    void *(*map)(int fd, size_t size, bool writable);
    int (*unmap)(void *address, size_t size);
    /* Copies bytes out of a mapping, and fails where reading them directly would raise SIGBUS. It
     * may copy fewer bytes than asked for. */
    ssize_t (*read_mapped)(const void *address, void *data, size_t size);
    /* Advice changes no result, so these calls report no failure. A size of 0 stands for the whole
     * file. */
    void (*advise)(int fd, uint64_t offset, uint64_t size, enum advice advice);
    void (*advise_mapped)(uint8_t *address, size_t size, enum advice advice);
    /* Estimates the share of the file that is in the page cache, from 0 to 1. It returns 1 if it
     * cannot tell. */
    double (*cached_share)(int fd, uint64_t size);
    /* Fails with EWOULDBLOCK if any other descriptor holds the lock. */
    int (*lock)(int fd);
    /* Takes a lock that excludes only lock(). It lasts until the descriptor is closed. */
    int (*lock_shared)(int fd);
    int (*unlock)(int fd);

    /* Sets `owner` from a file or a directory. Only root gives files away, so for any other user
     * `owner->user` is 0. */
    int (*read_owner)(int directory, const char *name, struct owner *owner);
    /* Succeeds without effect where root has no right to change an owner, as on NFS and in some
     * containers. */
    int (*set_owner)(int fd, const struct owner *owner);
    int (*rename)(int directory, const char *from, const char *to);
    int (*link)(int source, const char *from, int target, const char *to);
    int (*unlink)(int directory, const char *name);
    int (*make_directory)(int directory, const char *name);
    int (*remove_directory)(const char *path);
    /* Calls `visit` with each name until it returns false. */
    int (*list)(int directory, bool (*visit)(void *context, const char *name), void *context);
    /* The absolute path of an existing directory, from malloc(). */
    char *(*resolve)(const char *path);

    /* The result is never 0, cannot be guessed, and is not repeated in a forked child. */
    uint64_t (*random)(void);
    uint64_t (*wall_ms)(void);
    uint64_t (*monotonic_ns)(void);
    void (*sleep_ns)(uint64_t duration);

    /* Returns an error number. The engine is correct even if the thread never runs, because a
     * caller that needs some background work does that work itself. */
    int (*start_thread)(thread_id *thread, void *(*run)(void *), void *argument);
    int (*join_thread)(thread_id thread);
    unsigned (*core_count)(void);
};

extern const struct system system_native;

/* The table in use. Replace it only while no database is open. */
extern const struct system *os;

#endif
