/* This library is preloaded into the relay, and delays the locks of libnats at random. The delays
 * widen the race in which one thread frees an object that another thread is about to lock. */
#include <errno.h>
#include <pthread.h>
#include <stdlib.h>
#include <unistd.h>

enum { DELAY_MAX_US = 3000, DELAYED_ONE_IN = 4 };

/* libnats tries each mutex before it waits for it. */
int pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    if (random() % DELAYED_ONE_IN == 0)
        (void)usleep((useconds_t)(random() % DELAY_MAX_US));
    const struct timespec past = {0};
    return pthread_mutex_timedlock(mutex, &past) == 0 ? 0 : EBUSY;
}
