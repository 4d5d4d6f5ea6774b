#include "tests/growth/meter.h"

#include "base/os/random.h"
#include "base/os/system.h"
#include "tests/support/support.h"

static struct work done;
static unsigned mutexes_held;

/* NOLINTBEGIN(bugprone-reserved-identifier): the compiler and the linker choose these names. */
int __real_pthread_mutex_lock(pthread_mutex_t *mutex);
int __real_pthread_mutex_trylock(pthread_mutex_t *mutex);
int __real_pthread_mutex_unlock(pthread_mutex_t *mutex);

void __sanitizer_cov_trace_pc(void)
{
    done.count[BLOCKS]++;
    done.count[LOCKED_BLOCKS] += mutexes_held > 0;
}

int __wrap_pthread_mutex_lock(pthread_mutex_t *mutex)
{
    mutexes_held++;
    return __real_pthread_mutex_lock(mutex);
}

int __wrap_pthread_mutex_trylock(pthread_mutex_t *mutex)
{
    const int code = __real_pthread_mutex_trylock(mutex);
    mutexes_held += code == 0;
    return code;
}

int __wrap_pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    mutexes_held--;
    return __real_pthread_mutex_unlock(mutex);
}
/* NOLINTEND(bugprone-reserved-identifier) */

static ssize_t count_bytes(enum unit unit, ssize_t result)
{
    done.count[unit] += result > 0 ? (uint64_t)result : 0;
    return result;
}

static ssize_t counted_read(int fd, void *data, size_t size, uint64_t offset)
{
    return count_bytes(BYTES_READ, system_native.read(fd, data, size, offset));
}

static ssize_t counted_write(int fd, const void *data, size_t size, uint64_t offset)
{
    return count_bytes(BYTES_WRITTEN, system_native.write(fd, data, size, offset));
}

void meter_install(void)
{
    static struct system counted;
    take_control();
    counted = *os;
    counted.read = counted_read;
    counted.write = counted_write;
    os = &counted;
    thread_random_state = 1;
}

void meter_reset(void)
{
    done = (struct work){0};
}

struct work meter_read(void)
{
    return done;
}
