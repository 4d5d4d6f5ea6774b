#include "base/thread.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/hash.h"

_Thread_local struct thread *thread_record;
_Thread_local uint64_t thread_random_state;

static _Atomic(struct thread *) records;
static pthread_key_t exit_key;
static bool exit_key_made;

static void give_back(void *record)
{
    struct thread *thread = record;
    if (thread->retired.at_exit != NULL)
        thread->retired.at_exit(thread);
    for (size_t i = 0; i < sizeof thread->scratch / sizeof *thread->scratch; i++)
        sks_buffer_free(&thread->scratch[i]);
    thread_record = NULL;
    /* Pairs with the exchange in take_record(): the next owner sees the record as we left it. */
    atomic_store(&thread->taken, false);
}

/* The other threads do not exist in a forked child, and must not hold back its memory. Their
 * records stay taken, since they may have been stopped halfway through a change. */
static void silence_others(void)
{
    for (struct thread *thread = thread_first(); thread != NULL; thread = thread->next) {
        if (thread != thread_record) {
            atomic_store(&thread->epoch, 0);
            atomic_store(&thread->superversion, NULL);
        }
    }
}

/* At load time, and not under pthread_once(), so that no first call waits for another thread. The
 * priority puts it before the constructors of a program that links the library statically. */
__attribute__((constructor(101))) static void watch_threads(void)
{
    exit_key_made = pthread_key_create(&exit_key, give_back) == 0 &&
                    pthread_atfork(NULL, NULL, silence_others) == 0;
}

static struct thread *take_record(void)
{
    for (struct thread *thread = thread_first(); thread != NULL; thread = thread->next)
        if (!atomic_load(&thread->taken) && !atomic_exchange(&thread->taken, true))
            return thread;
    struct thread *thread = aligned_alloc(CACHE_LINE, sizeof *thread);
    if (thread == NULL)
        return NULL;
    *thread = (struct thread){.taken = true, .next = thread_first()};
    while (!atomic_compare_exchange_weak(&records, &thread->next, thread))
        continue;
    return thread;
}

struct thread *thread_register(void)
{
    struct thread *thread = exit_key_made ? take_record() : NULL;
    if (thread != NULL && pthread_setspecific(exit_key, thread) != 0) {
        atomic_store(&thread->taken, false);
        return NULL;
    }
    thread_record = thread;
    return thread;
}

struct thread *thread_first(void)
{
    return atomic_load(&records);
}

uint64_t thread_random(void)
{
    static _Atomic uint64_t threads_seeded;
    if (thread_random_state == 0) {
        /* Whoever could foresee the heights could choose keys that flatten a skip list. */
        uint64_t seed =
            hash_secret + atomic_fetch_add_explicit(&threads_seeded, 1, memory_order_relaxed);
        thread_random_state = random_next(&seed);
    }
    return random_next(&thread_random_state);
}
