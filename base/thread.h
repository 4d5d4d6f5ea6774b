/* What the library keeps for each thread that has called it.
 *
 * A thread takes a record at its first call and gives it back when it exits. Records are reused
 * and never freed, so any thread may walk them without a lock.
 */
#ifndef BASE_THREAD_H
#define BASE_THREAD_H

#include <stdatomic.h>

#include "base/bytes.h"

struct garbage;

struct thread {
    /* Announcements of what this thread is reading, which other threads scan. */
    _Alignas(CACHE_LINE) _Atomic uint64_t epoch; /* memtable/map/epoch.c */
    _Atomic(const void *) superversion;          /* version/superversion.c */

    struct thread *next; /* fixed once the record is listed */
    atomic_bool taken;

    /* The rest is the thread's own. */
    struct {
        unsigned depth, visits;
        size_t bytes;
        struct garbage *first, *last;
        void (*at_exit)(struct thread *thread);
    } retired;             /* memtable/map/epoch.c */
    sks_buffer scratch[3]; /* for blocks being read: db/get.c */
};

extern _Thread_local struct thread *thread_record;

struct thread *thread_register(void);

/* This thread's record, or NULL if there is no memory for one. */
static inline struct thread *thread_self(void)
{
    return thread_record != NULL ? thread_record : thread_register();
}

/* The start of the list of all records. */
struct thread *thread_first(void);

/* This thread's random numbers. A test may set the state, to repeat a run. */
extern _Thread_local uint64_t thread_random_state;
uint64_t thread_random(void);

/* SplitMix64. */
static inline uint64_t random_next(uint64_t *state)
{
    uint64_t bits = *state += UINT64_C(0x9e3779b97f4a7c15);
    bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
    return bits ^ (bits >> 31);
}

#endif
