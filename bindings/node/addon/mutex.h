/* Locking a default mutex fails only if the mutex is misused, so these assert that it succeeds. */
#ifndef BINDINGS_NODE_MUTEX_H
#define BINDINGS_NODE_MUTEX_H

#include <assert.h>
#include <pthread.h>

static inline void lock_mutex(pthread_mutex_t *mutex)
{
    const int error = pthread_mutex_lock(mutex);
    assert(error == 0);
    (void)error;
}

static inline void unlock_mutex(pthread_mutex_t *mutex)
{
    const int error = pthread_mutex_unlock(mutex);
    assert(error == 0);
    (void)error;
}

#endif
