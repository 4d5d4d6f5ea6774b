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

/* This is the first member of each record. The other members start zeroed, and a reused record
 * keeps what its last thread left in them. */
struct thread_record {
    /* It never changes once the record is listed. */
    _Alignas(CACHE_LINE) struct thread_record *next;
    struct thread_registry *registry;
    atomic_bool taken;
};

/* A registry holds the records of one kind. Set the first three fields. */
struct thread_registry {
    size_t record_size;
    void (*at_exit)(struct thread_record *record); /* It is called on the record's own thread. */
    /* A forked child calls this for the record of each thread that does not exist in the child. The
     * record is never reused, since its thread may have been halfway through a change. */
    void (*at_fork)(struct thread_record *record);

    _Atomic(struct thread_record *) first;
    pthread_key_t key;
    bool ready;
    struct thread_registry *next;
};

/* This marks a function that runs when the library is loaded, so that no first call has to wait for
 * another thread. The priority puts the function before the constructors of a program that links
 * the library statically. */
#define AT_LOAD __attribute__((constructor(101)))

/* Call it AT_LOAD. */
void thread_registry_init(struct thread_registry *registry);

/* Gives a record to this thread, which must not have one yet. Returns NULL if there is no
 * memory. */
struct thread_record *thread_register(struct thread_registry *registry);

static inline struct thread_record *thread_first(struct thread_registry *registry)
{
    return atomic_load(&registry->first);
}

/* Counts the records of all kinds, for a test that checks what stays allocated. */
size_t thread_record_count(void);

/* Makes the calling thread yield to the program's own threads, for the rest of its life. It does so
 * only on Linux (platform.h). */
void thread_lower_priority(void);

extern _Thread_local unsigned this_thread_number;
unsigned thread_take_number(void);

/* Threads are numbered in the order in which they first call this. */
static inline unsigned thread_number(void)
{
    return this_thread_number != 0 ? this_thread_number : thread_take_number();
}

#endif
