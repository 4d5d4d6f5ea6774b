/* Records that a part of the library keeps for each thread, and that other threads may scan.
 *
 * A thread takes a record at its first use of that part, and gives it back when it exits. Records
 * are reused and never freed, so any thread may walk them without a lock.
 */
#ifndef BASE_OS_THREAD_H
#define BASE_OS_THREAD_H

#include <pthread.h>
#include <stdatomic.h>

#include "base/bytes.h"

/* The first member of each record. The rest starts zeroed, and is as its last thread left it. */
struct thread_record {
    _Alignas(CACHE_LINE) struct thread_record *next; /* fixed once the record is listed */
    struct thread_registry *registry;
    atomic_bool taken;
};

/* The records of one kind. Set the first three fields. */
struct thread_registry {
    size_t record_size;
    void (*at_exit)(struct thread_record *record); /* on the record's own thread */
    /* In a forked child, for the record of each thread that does not exist there. It stays taken,
     * since its thread may have been stopped halfway through a change. */
    void (*at_fork)(struct thread_record *record);

    _Atomic(struct thread_record *) first;
    pthread_key_t key;
    bool ready;
    struct thread_registry *next;
};

/* For a function that runs when the library is loaded, so that no first call waits for another
 * thread. The priority puts it before the constructors of a program that links us statically. */
#define AT_LOAD __attribute__((constructor(101)))

/* Call it AT_LOAD. */
void thread_registry_init(struct thread_registry *registry);

/* A record for this thread, which has none yet; or NULL if there is no memory. */
struct thread_record *thread_register(struct thread_registry *registry);

static inline struct thread_record *thread_first(struct thread_registry *registry)
{
    return atomic_load(&registry->first);
}

/* Of all kinds, for a test that counts what stays allocated. */
size_t thread_record_count(void);

/* Makes the calling thread yield to the program's own threads, for the rest of its life. */
void thread_lower_priority(void);

extern _Thread_local unsigned this_thread_number;
unsigned thread_take_number(void);

/* Threads are numbered as they first ask. */
static inline unsigned thread_number(void)
{
    return this_thread_number != 0 ? this_thread_number : thread_take_number();
}

#endif
