#include "base/os/descriptors.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/os/fork.h"
#include "base/os/mutex.h"
#include "base/os/platform.h"
#include "base/os/thread.h"

/* Sixteen times Linux's default limit. Only the pages of the bitmap that are used take memory.
 * The bitmap is static because a fork handler may hold the allocator's lock while it waits here. */
enum { DESCRIPTORS_MAX = 1 << 24, WORD_BITS = 64 };

static struct mutex mutex = MUTEX_INITIALIZER;
static uint64_t open_descriptors[DESCRIPTORS_MAX / WORD_BITS] GUARDED_BY(mutex);
static int highest_descriptor GUARDED_BY(mutex);

/* A system call and the bookkeeping for it make one change, which a fork must not cut in two. Many
 * changes may be under way at once. A fork keeps new ones from starting, and waits for the rest. */
static unsigned changes_under_way GUARDED_BY(mutex);
static unsigned forks_waiting GUARDED_BY(mutex);
static struct condition counts_changed = CONDITION_INITIALIZER;

static uint64_t bit_of(int fd)
{
    return UINT64_C(1) << fd % WORD_BITS;
}

/* `closing` is a descriptor that leaves the bitmap, or -1. */
static void begin_change(int closing)
{
    mutex_lock(&mutex);
    while (forks_waiting > 0)
        condition_wait(&counts_changed, &mutex);
    changes_under_way++;
    if (closing >= 0)
        open_descriptors[closing / WORD_BITS] &= ~bit_of(closing);
    mutex_unlock(&mutex);
}

/* `opened` is a descriptor that enters the bitmap, or -1. The function leaves `errno` alone. */
static void end_change(int opened)
{
    const int code = errno;
    mutex_lock(&mutex);
    if (opened >= 0)
        open_descriptors[opened / WORD_BITS] |= bit_of(opened);
    highest_descriptor = MAX(highest_descriptor, opened);
    if (--changes_under_way == 0 && forks_waiting > 0)
        condition_wake(&counts_changed);
    mutex_unlock(&mutex);
    errno = code;
}

static void before_fork(void) LOCK_RULE(acquire_capability(mutex))
{
    mutex_lock(&mutex);
    forks_waiting++;
    while (changes_under_way > 0)
        condition_wait(&counts_changed, &mutex);
}

static void after_fork_in_parent(void) LOCK_RULE(release_capability(mutex))
{
    forks_waiting--;
    condition_wake(&counts_changed);
    mutex_unlock(&mutex);
}

static void after_fork_in_child(void) LOCK_RULE(release_capability(mutex))
{
    for (int fd = 0; fd <= highest_descriptor; fd++) {
        if ((open_descriptors[fd / WORD_BITS] & bit_of(fd)) != 0) {
            (void)close(fd);
            open_descriptors[fd / WORD_BITS] &= ~bit_of(fd);
        }
    }
    forks_waiting = 0;
    condition_init(&counts_changed); /* The threads that were waiting do not exist here. */
    mutex_unlock(&mutex);
}

AT_LOAD static void prepare_for_forks(void)
{
    fork_add_handlers(before_fork, after_fork_in_parent, after_fork_in_child);
}

static int fill_closed_standard_streams(void)
{
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++) {
        if (fcntl(stream, F_GETFD) >= 0)
            continue;
        const int placeholder = platform_open_placeholder();
        if (placeholder < 0)
            return -1;
        if (placeholder > STDERR_FILENO) /* Another thread has filled the stream. */
            (void)close(placeholder);
    }
    return 0;
}

static int open_above_standard_streams(int directory, const char *name, int flags, mode_t mode)
{
    if (fill_closed_standard_streams() != 0)
        return -1;
    const int fd = openat(directory, name, flags | O_CLOEXEC, mode);
    if (fd < 0 || (fd > STDERR_FILENO && fd < DESCRIPTORS_MAX))
        return fd;
    /* The program has closed a stream between the two calls, which nothing can prevent. */
    const int moved = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    (void)close(fd);
    if (moved >= DESCRIPTORS_MAX)
        (void)close(moved);
    errno = EMFILE;
    return moved < DESCRIPTORS_MAX ? moved : -1;
}

int descriptor_open(int directory, const char *name, int flags, mode_t mode)
{
    begin_change(-1);
    const int fd = open_above_standard_streams(directory, name, flags, mode);
    end_change(fd);
    return fd;
}

int descriptor_close(int fd)
{
    begin_change(fd);
    const int result = close(fd);
    end_change(-1);
    return result;
}

void descriptor_hand_over(int fd)
{
    begin_change(fd);
    end_change(-1);
}

void forks_pause(void)
{
    begin_change(-1);
}

void forks_resume(void)
{
    end_change(-1);
}
