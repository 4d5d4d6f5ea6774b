/* POSIX cannot keep a mapping from a forked child. So every mapping is listed here, and the child
 * unmaps them all. */
#include <stdlib.h>
#include <sys/mman.h>

#include "base/os/descriptors.h"
#include "base/os/fork.h"
#include "base/os/mutex.h"
#include "base/os/platform.h"
#include "base/os/thread.h"

enum { BUCKET_BITS = 10 };

struct mapping {
    void *address;
    size_t size;
    struct mapping *next;
};

/* The mutex is taken only while forks are paused, so a child always finds it free. */
static struct mutex mutex = MUTEX_INITIALIZER;
static struct mapping *buckets[1 << BUCKET_BITS] GUARDED_BY(mutex);

static struct mapping **bucket_of(const void *address) REQUIRES(mutex)
{
    return &buckets[(uintptr_t)address * UINT64_C(0x9e3779b97f4a7c15) >> (64 - BUCKET_BITS)];
}

/* The entries are not freed, because the allocator may still be locked for the fork. */
static void unmap_all_in_child(void) LOCK_RULE(no_thread_safety_analysis)
{
    for (size_t i = 0; i < sizeof buckets / sizeof buckets[0]; i++)
        for (; buckets[i] != NULL; buckets[i] = buckets[i]->next)
            (void)munmap(buckets[i]->address, buckets[i]->size);
}

AT_LOAD static void prepare_for_forks(void)
{
    fork_add_handlers(NULL, NULL, unmap_all_in_child);
}

void *platform_map(int fd, size_t size, bool writable)
{
    struct mapping *mapping = malloc(sizeof *mapping);
    if (mapping == NULL)
        return NULL;
    forks_pause();
    void *address = mmap(NULL, size, PROT_READ | (writable ? PROT_WRITE : 0), MAP_SHARED, fd, 0);
    const int cause = errno;
    if (address != MAP_FAILED) {
        mutex_lock(&mutex);
        *mapping = (struct mapping){address, size, *bucket_of(address)};
        *bucket_of(address) = mapping;
        mutex_unlock(&mutex);
    }
    forks_resume();
    if (address != MAP_FAILED)
        return address;
    free(mapping);
    errno = cause;
    return NULL;
}

int platform_unmap(void *address, size_t size)
{
    forks_pause();
    mutex_lock(&mutex);
    struct mapping **link = bucket_of(address);
    while ((*link)->address != address)
        link = &(*link)->next;
    struct mapping *mapping = *link;
    assert(mapping->size == size);
    *link = mapping->next;
    mutex_unlock(&mutex);
    const int result = munmap(address, size);
    forks_resume();
    free(mapping);
    return result;
}
