/* Mutexes and condition variables. With default attributes, their calls can fail only through a bug
 * of ours, so success is asserted. They hold no resources, so they are never destroyed. */
#ifndef BASE_OS_MUTEX_H
#define BASE_OS_MUTEX_H

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/assert.h"

struct LOCK_RULE(capability("mutex")) mutex {
    pthread_mutex_t raw;
#ifndef NDEBUG
    _Atomic pthread_t holder; /* It is 0 while the mutex is free. */
#endif
};

#define MUTEX_INITIALIZER                                                                          \
    {                                                                                              \
        .raw = PTHREAD_MUTEX_INITIALIZER                                                           \
    }

struct condition {
    pthread_cond_t raw;
};

/* Such a condition cannot time a wait. For that, use condition_init(). */
#define CONDITION_INITIALIZER                                                                      \
    {                                                                                              \
        PTHREAD_COND_INITIALIZER                                                                   \
    }

static inline void must_succeed(int code)
{
    assert(code == 0);
    (void)code;
}

static inline void mutex_note_holder(struct mutex *mutex, bool held)
{
#ifndef NDEBUG
    atomic_store_explicit(&mutex->holder, held ? pthread_self() : 0, memory_order_relaxed);
#endif
    (void)mutex;
    (void)held;
}

static inline void assert_locked(const struct mutex *mutex) LOCK_RULE(assert_capability(mutex))
{
    assert(atomic_load_explicit(&mutex->holder, memory_order_relaxed) == pthread_self());
    (void)mutex;
}

static inline void mutex_init(struct mutex *mutex)
{
    must_succeed(pthread_mutex_init(&mutex->raw, NULL));
    mutex_note_holder(mutex, false);
}

static inline void mutex_lock(struct mutex *mutex) LOCK_RULE(acquire_capability(mutex))
    LOCK_RULE(no_thread_safety_analysis)
{
    must_succeed(pthread_mutex_lock(&mutex->raw));
    mutex_note_holder(mutex, true);
}

static inline bool mutex_try(struct mutex *mutex) LOCK_RULE(try_acquire_capability(true, mutex))
    LOCK_RULE(no_thread_safety_analysis)
{
    const bool taken = pthread_mutex_trylock(&mutex->raw) == 0;
    if (taken)
        mutex_note_holder(mutex, true);
    return taken;
}

static inline void mutex_unlock(struct mutex *mutex) LOCK_RULE(release_capability(mutex))
    LOCK_RULE(no_thread_safety_analysis)
{
    assert_locked(mutex);
    mutex_note_holder(mutex, false);
    must_succeed(pthread_mutex_unlock(&mutex->raw));
}

/* Tells the processor that this is a spin loop. */
static inline void spin_pause(void)
{
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("isb");
#endif
}

/* A short wait yields its core this many times before it sleeps. Where threads outnumber cores, the
 * thread that is being waited for has usually just been preempted. A few yields let that thread
 * finish. Sleeping and being woken would preempt it again, for every write. */
enum { YIELDS_BEFORE_SLEEP = 100 };

static inline void yield_core(void)
{
    (void)sched_yield(); /* If it fails, the caller only spins. */
}

/* Spins before it sleeps. This is for a mutex that is held for less time than it takes to fall
 * asleep. */
static inline void mutex_lock_briefly(struct mutex *mutex) LOCK_RULE(acquire_capability(mutex))
{
    enum { SPIN_ROUNDS = 7 };
    for (unsigned round = 0; round < SPIN_ROUNDS + YIELDS_BEFORE_SLEEP; round++) {
        if (mutex_try(mutex))
            return;
        if (round >= SPIN_ROUNDS)
            yield_core();
        else
            for (unsigned i = 0; i < 1U << round; i++)
                spin_pause();
    }
    mutex_lock(mutex);
}

/* Systems differ in how a wait is timed by a clock that never jumps (platform.h). The second
 * function serves only condition_wait_at_most(), and returns an error number. */
void condition_init(struct condition *condition);
int condition_timed_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, uint64_t ns);

/* Only for a condition on the stack, whose memory is about to be used for something else. */
static inline void condition_destroy(struct condition *condition)
{
    must_succeed(pthread_cond_destroy(&condition->raw));
}

static inline void condition_wait(struct condition *condition, struct mutex *mutex) REQUIRES(mutex)
    LOCK_RULE(no_thread_safety_analysis)
{
    assert_locked(mutex);
    mutex_note_holder(mutex, false);
    must_succeed(pthread_cond_wait(&condition->raw, &mutex->raw));
    mutex_note_holder(mutex, true);
}

/* Returns false if the time ran out. The condition must come from condition_init(). */
static inline bool condition_wait_at_most(struct condition *condition, struct mutex *mutex,
                                          uint64_t ns) REQUIRES(mutex)
{
    assert_locked(mutex);
    mutex_note_holder(mutex, false);
    const int code = condition_timed_wait(&condition->raw, &mutex->raw, ns);
    mutex_note_holder(mutex, true);
    must_succeed(code == ETIMEDOUT ? 0 : code);
    return code == 0;
}

static inline void condition_wake(struct condition *condition)
{
    must_succeed(pthread_cond_broadcast(&condition->raw));
}

static inline void condition_wake_one(struct condition *condition)
{
    must_succeed(pthread_cond_signal(&condition->raw));
}

#endif
