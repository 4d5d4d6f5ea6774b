#include "tests/faults/scheduler.h"

#include <errno.h>
#include <pthread.h>
#include <sched.h>
#include <semaphore.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/os/random.h"
#include "base/os/system.h"
#include "tests/faults/chance.h"
#include "tests/faults/verdict.h"
#include "tests/faults/wrap.h"

WRAP(int, pthread_mutex_lock, pthread_mutex_t *mutex);
WRAP(int, pthread_mutex_unlock, pthread_mutex_t *mutex);
WRAP(int, pthread_cond_wait, pthread_cond_t *condition, pthread_mutex_t *mutex);
WRAP(int, pthread_cond_timedwait, pthread_cond_t *condition, pthread_mutex_t *mutex,
     const struct timespec *until);
WRAP(int, pthread_cond_broadcast, pthread_cond_t *condition);
WRAP(int, pthread_cond_signal, pthread_cond_t *condition);
WRAP(int, sched_yield, void);

struct player {
    pthread_t thread;
    sem_t turn;
    const void *awaited; /* a mutex or a condition, or NULL */
    bool done;
};

/* All of this belongs to the thread whose turn it is. */
static struct schedule plan;
static struct player players[SCHEDULER_THREADS_MAX];
static _Thread_local struct player *self;

static void must(bool succeeded)
{
    if (!succeeded)
        verdict_abort("a call to the thread library failed");
}

/* Another thread that can run, or NULL. */
static struct player *pick(void)
{
    const size_t start = below(&plan.seed, plan.threads);
    for (size_t i = 0; i < plan.threads; i++) {
        struct player *player = &players[(start + i) % plan.threads];
        if (player != self && !player->done && player->awaited == NULL)
            return player;
    }
    return NULL;
}

static void await_turn(void)
{
    while (sem_wait(&self->turn) != 0)
        must(errno == EINTR);
}

void scheduler_pause(void)
{
    if (self == NULL)
        return;
    struct player *next = pick();
    if (next == NULL && self->awaited != NULL)
        verdict_abort("deadlock");
    if (next == NULL)
        return;
    const int code = errno;
    plan.leave();
    must(sem_post(&next->turn) == 0);
    await_turn();
    errno = code;
}

void scheduler_leave(void)
{
    self = NULL;
}

void scheduler_step(void)
{
    if (self != NULL && one_in(&plan.seed, 6))
        scheduler_pause();
}

static void block_on(const void *awaited)
{
    self->awaited = awaited;
    scheduler_pause();
}

static void wake(const void *awaited)
{
    for (size_t i = 0; self != NULL && i < plan.threads; i++)
        if (players[i].awaited == awaited)
            players[i].awaited = NULL;
}

int wrap_pthread_mutex_lock(pthread_mutex_t *mutex)
{
    if (self == NULL)
        return real_pthread_mutex_lock(mutex);
    scheduler_step();
    while (pthread_mutex_trylock(mutex) != 0)
        block_on(mutex);
    return 0;
}

int wrap_pthread_mutex_unlock(pthread_mutex_t *mutex)
{
    wake(mutex);
    return real_pthread_mutex_unlock(mutex);
}

int wrap_pthread_cond_wait(pthread_cond_t *condition, pthread_mutex_t *mutex)
{
    if (self == NULL)
        return real_pthread_cond_wait(condition, mutex);
    must(wrap_pthread_mutex_unlock(mutex) == 0);
    block_on(condition);
    return wrap_pthread_mutex_lock(mutex);
}

/* The time is up whenever the thread has its next turn. */
int wrap_pthread_cond_timedwait(pthread_cond_t *condition, pthread_mutex_t *mutex,
                                const struct timespec *until)
{
    if (self == NULL)
        return real_pthread_cond_timedwait(condition, mutex, until);
    must(wrap_pthread_mutex_unlock(mutex) == 0);
    scheduler_pause();
    must(wrap_pthread_mutex_lock(mutex) == 0);
    return ETIMEDOUT;
}

int wrap_pthread_cond_broadcast(pthread_cond_t *condition)
{
    wake(condition);
    return real_pthread_cond_broadcast(condition);
}

int wrap_pthread_cond_signal(pthread_cond_t *condition)
{
    wake(condition);
    return real_pthread_cond_signal(condition);
}

int wrap_sched_yield(void)
{
    scheduler_pause();
    return self != NULL ? 0 : real_sched_yield();
}

static void *play(void *player)
{
    self = player;
    await_turn();
    thread_random_state = random_next(&plan.seed) | 1;
    plan.run((size_t)(self - players));
    self->done = true;
    struct player *next = pick();
    for (size_t i = 0; next == NULL && i < plan.threads; i++)
        if (!players[i].done)
            verdict_abort("deadlock");
    self = NULL;
    must(next == NULL || sem_post(&next->turn) == 0);
    return NULL;
}

void scheduler_keep_to_one_core(void)
{
    const int core = sched_getcpu();
    if (core < 0)
        return;
    cpu_set_t cores;
    CPU_ZERO(&cores);
    CPU_SET((size_t)core, &cores);
    (void)sched_setaffinity(0, sizeof cores, &cores); /* a refusal only costs time */
}

int start_with_large_stack(pthread_t *thread, void *(*run)(void *), void *argument)
{
    pthread_attr_t attributes;
    must(pthread_attr_init(&attributes) == 0 &&
         pthread_attr_setstacksize(&attributes, 8 << 20) == 0);
    const int code = pthread_create(thread, &attributes, run, argument);
    must(pthread_attr_destroy(&attributes) == 0);
    return code;
}

void scheduler_run(const struct schedule *schedule)
{
    const size_t count = schedule->threads;
    plan = *schedule;
    for (size_t i = 0; i < count; i++) {
        players[i] = (struct player){0};
        must(sem_init(&players[i].turn, 0, 0) == 0);
        must(start_with_large_stack(&players[i].thread, play, &players[i]) == 0);
    }
    must(sem_post(&players[0].turn) == 0);
    for (size_t i = 0; i < count; i++)
        must(pthread_join(players[i].thread, NULL) == 0);
    for (size_t i = 0; i < count; i++)
        must(sem_destroy(&players[i].turn) == 0);
}
