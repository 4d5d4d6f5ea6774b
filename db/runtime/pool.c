#include "db/runtime/pool.h"

#include <stdlib.h>

#include "base/os/clock.h"
#include "base/os/fork.h"
#include "base/os/mutex.h"
#include "base/os/system.h"
#include "base/os/thread.h"

#define NEVER UINT64_MAX

enum {
    /* A lane never has more threads than this, even if all of them are running overdue jobs. */
    LANE_THREADS_MAX = 64,
    IDLE_MS = 1000,
    /* Deadlines are rounded up to this, so that those of many databases share a wake-up. */
    GRAIN_MS = 100,
    /* Nothing announces a jump of the system's clock. So while an alarm is set, the clock is read
     * this often, and more often while a jump is unconfirmed. */
    ALARM_POLL_MS = 1500,
    DOUBT_POLL_MS = 200,
    /* While jobs are queued, the dispatcher checks their lane this often. */
    QUEUE_POLL_MS = 100,
};

/* A job that has run for this long is overdue, and no longer counts against its lane's limit. Each
 * time is a few times as long as a flush or a compaction step takes on a disk that keeps up. */
static const uint64_t overdue_ms[LANES] = {[LANE_HIGH] = 500, [LANE_LOW] = 5000};

enum worker_state {
    WORKER_FREE,
    WORKER_TAKEN,
    WORKER_LEFT /* The thread has ended and has not been joined yet. */
};

struct worker {
    struct lane *lane;
    enum worker_state state;
    thread_id thread;
    bool active;      /* The worker is running a job that is not overdue. */
    uint64_t seen_ns; /* When the dispatcher first saw the worker in this job, or 0. */
};

struct lane {
    struct pool *pool;
    enum lane_kind kind;
    struct job *first, **end; /* The queue of jobs that are waiting. */
    unsigned limit, active, idle;
    bool watched; /* The dispatcher will check the lane again without being woken. */
    struct condition called;
    struct worker workers[LANE_THREADS_MAX];
};

/* A pool is allocated on the heap, because a new pool may start while the last one is still
 * shutting down. */
struct pool {
    size_t users;
    bool closing;
    thread_id dispatcher;
    uint64_t next_look_ns; /* When the dispatcher wakes next. */
    struct condition changed, job_ended;
    struct job *timed;
    struct lane lanes[LANES];
};

/* This mutex guards all the structs above, in every pool. */
static struct mutex mutex = MUTEX_INITIALIZER;
static struct pool *current;

static void before_fork(void) LOCK_RULE(no_thread_safety_analysis)
{
    mutex_lock(&mutex);
}

static void after_fork_in_parent(void) LOCK_RULE(no_thread_safety_analysis)
{
    mutex_unlock(&mutex);
}

static void after_fork_in_child(void) LOCK_RULE(no_thread_safety_analysis)
{
    current = NULL; /* The pool's threads exist only in the parent. */
    mutex_unlock(&mutex);
}

AT_LOAD static void prepare_for_forks(void)
{
    fork_add_handlers(before_fork, after_fork_in_parent, after_fork_in_child);
}

/* ---- Queues and deadlines ---- */

static void call_thread(struct lane *lane) REQUIRES(mutex)
{
    assert_locked(&mutex);
    if (lane->first == NULL)
        return;
    const bool has_room = lane->active < lane->limit;
    if (has_room && lane->idle > 0)
        condition_wake_one(&lane->called);
    else if (has_room || !lane->watched)
        condition_wake(&lane->pool->changed);
}

static void enqueue(struct job *job) REQUIRES(mutex)
{
    struct lane *lane = &job->pool->lanes[job->lane];
    job->next_queued = NULL;
    *lane->end = job;
    lane->end = &job->next_queued;
}

static void dequeue(struct job *job) REQUIRES(mutex)
{
    struct lane *lane = &job->pool->lanes[job->lane];
    struct job **link = &lane->first;
    while (*link != job)
        link = &(*link)->next_queued;
    *link = job->next_queued;
    if (*link == NULL)
        lane->end = link;
}

static void cancel_timers(struct job *job) REQUIRES(mutex)
{
    job->deadline_ns = job->alarm_ms = 0;
    if (job->timed_link == NULL)
        return;
    *job->timed_link = job->next_timed;
    if (job->next_timed != NULL)
        job->next_timed->timed_link = job->timed_link;
    job->timed_link = NULL;
}

static void want(struct job *job) REQUIRES(mutex)
{
    assert_locked(&mutex);
    cancel_timers(job);
    atomic_store(&job->due_soon, true);
    if (!job->wanted && !job->running) {
        enqueue(job);
        call_thread(&job->pool->lanes[job->lane]);
    }
    job->wanted = true;
}

static void list_as_timed(struct job *job, uint64_t look_ns) REQUIRES(mutex)
{
    struct pool *pool = job->pool;
    if (job->timed_link == NULL) {
        job->next_timed = pool->timed;
        if (job->next_timed != NULL)
            job->next_timed->timed_link = &job->next_timed;
        job->timed_link = &pool->timed;
        pool->timed = job;
    }
    if (look_ns < pool->next_look_ns)
        condition_wake(&pool->changed);
}

static uint64_t deadline_after(uint64_t now_ns, uint64_t delay_ms)
{
    return round_up(now_ns + delay_ms * NS_PER_MS, GRAIN_MS * NS_PER_MS);
}

static uint64_t next_look_at_alarm(uint64_t alarm_ms, struct clock_reading clock, uint64_t now_ns)
{
    const uint64_t poll_ms = clock.certain_ms == clock.now_ms ? ALARM_POLL_MS : DOUBT_POLL_MS;
    return deadline_after(now_ns, MIN(alarm_ms - MIN(clock.certain_ms, alarm_ms), poll_ms));
}

void job_wake(struct job *job)
{
    mutex_lock(&mutex);
    if (job->pool != NULL)
        want(job);
    mutex_unlock(&mutex);
}

void job_wake_after(struct job *job, uint64_t delay_ms)
{
    const uint64_t deadline_ns = deadline_after(os->monotonic_ns(), delay_ms);
    mutex_lock(&mutex);
    if (delay_ms <= JOB_SOON_MS)
        atomic_store(&job->due_soon, true);
    if (job->pool != NULL && !job->wanted &&
        (job->deadline_ns == 0 || deadline_ns < job->deadline_ns)) {
        job->deadline_ns = deadline_ns;
        list_as_timed(job, deadline_ns);
    }
    mutex_unlock(&mutex);
}

void job_wake_at(struct job *job, uint64_t time_ms)
{
    if (time_ms == 0)
        return;
    const uint64_t look_ns = next_look_at_alarm(time_ms, clock_read(), os->monotonic_ns());
    mutex_lock(&mutex);
    if (job->pool != NULL && !job->wanted) {
        job->alarm_ms = expiry_earlier(job->alarm_ms, time_ms);
        list_as_timed(job, look_ns);
    }
    mutex_unlock(&mutex);
}

/* ---- The threads of a lane ---- */

static void set_active(struct worker *worker, bool active) REQUIRES(mutex)
{
    worker->lane->active += (unsigned)active - (unsigned)worker->active;
    worker->active = active;
    worker->seen_ns = 0;
}

/* Runs the first job in the queue. The mutex is released while the job runs. */
static void run_first_job(struct worker *worker) REQUIRES(mutex)
{
    struct lane *lane = worker->lane;
    struct job *job = lane->first;
    dequeue(job);
    job->wanted = false;
    job->running = true;
    atomic_store(&job->due_soon, false);
    lane->idle--;
    set_active(worker, true);
    call_thread(lane);
    mutex_unlock(&mutex);
    job->work(job->context);
    mutex_lock(&mutex);
    set_active(worker, false);
    lane->idle++;
    job->running = false;
    if (job->pool == NULL)
        condition_wake(&lane->pool->job_ended);
    else if (job->wanted)
        enqueue(job);
}

static void *serve(void *argument)
{
    struct worker *worker = argument;
    struct lane *lane = worker->lane;
    if (lane->kind == LANE_LOW)
        thread_lower_priority();
    mutex_lock(&mutex);
    for (bool timed_out = false; !lane->pool->closing;) {
        if (lane->first != NULL && lane->active < lane->limit) {
            run_first_job(worker);
            timed_out = false;
        } else if (timed_out) {
            break;
        } else {
            call_thread(lane); /* This makes sure that the dispatcher watches a full lane. */
            timed_out = !condition_wait_at_most(&lane->called, &mutex, IDLE_MS * NS_PER_MS);
        }
    }
    lane->idle--;
    worker->state = WORKER_LEFT;
    condition_wake(&lane->pool->changed);
    mutex_unlock(&mutex);
    return NULL;
}

/* ---- The dispatcher ---- */

/* Queues the jobs whose time has come, and returns when to check again. */
static uint64_t wake_due_jobs(struct pool *pool, uint64_t now_ns) REQUIRES(mutex)
{
    const struct clock_reading clock = clock_read();
    uint64_t next_ns = NEVER;
    for (struct job *job = pool->timed, *next; job != NULL; job = next) {
        next = job->next_timed;
        if (expiry_passed(job->deadline_ns, now_ns) ||
            expiry_passed(job->alarm_ms, clock.certain_ms))
            want(job);
        if (job->deadline_ns != 0)
            next_ns = MIN(next_ns, job->deadline_ns);
        if (job->alarm_ms != 0)
            next_ns = MIN(next_ns, next_look_at_alarm(job->alarm_ms, clock, now_ns));
    }
    return next_ns;
}

static void discount_if_overdue(struct worker *worker, uint64_t now_ns) REQUIRES(mutex)
{
    if (worker->active && worker->seen_ns == 0)
        worker->seen_ns = now_ns;
    else if (worker->active &&
             now_ns - worker->seen_ns >= overdue_ms[worker->lane->kind] * NS_PER_MS)
        set_active(worker, false);
}

/* Starts a thread. If that fails, the dispatcher tries again later. Meanwhile, writers do the work
 * that they are waiting for themselves. */
static void add_thread(struct lane *lane) REQUIRES(mutex)
{
    for (struct worker *worker = lane->workers; worker < lane->workers + LANE_THREADS_MAX;
         worker++) {
        if (worker->state != WORKER_FREE)
            continue;
        worker->lane = lane;
        if (os->start_thread(&worker->thread, serve, worker) == 0) {
            worker->state = WORKER_TAKEN;
            lane->idle++;
        }
        return;
    }
}

/* Finds a thread for the first job in the queue, and returns when to check the lane again. */
static uint64_t staff_lane(struct lane *lane, uint64_t now_ns) REQUIRES(mutex)
{
    lane->watched = lane->first != NULL;
    if (!lane->watched)
        return NEVER;
    for (size_t i = 0; i < LANE_THREADS_MAX; i++)
        discount_if_overdue(&lane->workers[i], now_ns);
    if (lane->active < lane->limit && lane->idle == 0)
        add_thread(lane);
    call_thread(lane);
    return now_ns + QUEUE_POLL_MS * NS_PER_MS;
}

/* Joins one thread that has ended, or any thread once the pool is closing. Returns false if there
 * is no such thread. The mutex is released during the join. */
static bool join_one(struct pool *pool) REQUIRES(mutex)
{
    for (size_t i = 0; i < LANES * (size_t)LANE_THREADS_MAX; i++) {
        struct worker *worker = &pool->lanes[i % LANES].workers[i / LANES];
        if (worker->state == WORKER_LEFT || (worker->state == WORKER_TAKEN && pool->closing)) {
            condition_wake(&worker->lane->called);
            mutex_unlock(&mutex);
            must_succeed(os->join_thread(worker->thread));
            mutex_lock(&mutex);
            worker->state = WORKER_FREE;
            return true;
        }
    }
    return false;
}

static void *dispatch(void *argument)
{
    struct pool *pool = argument;
    const unsigned cores = os->core_count();
    mutex_lock(&mutex);
    /* A flush and the creation of the next log mostly wait for the disk, so both can run even on
     * one core. */
    pool->lanes[LANE_HIGH].limit = MAX(cores, 2);
    pool->lanes[LANE_LOW].limit = cores;
    for (;;) {
        if (join_one(pool))
            continue;
        if (pool->closing)
            break;
        const uint64_t now_ns = os->monotonic_ns();
        pool->next_look_ns = wake_due_jobs(pool, now_ns);
        for (size_t i = 0; i < LANES; i++) {
            const uint64_t look_ns = staff_lane(&pool->lanes[i], now_ns);
            pool->next_look_ns = MIN(pool->next_look_ns, look_ns);
        }
        if (pool->next_look_ns == NEVER)
            condition_wait(&pool->changed, &mutex);
        else
            condition_wait_at_most(&pool->changed, &mutex, pool->next_look_ns - now_ns);
    }
    mutex_unlock(&mutex);
    return NULL;
}

/* ---- Coming and going ---- */

static sks_status create_pool(void) REQUIRES(mutex)
{
    struct pool *pool = calloc(1, sizeof *pool);
    if (pool == NULL)
        return fail_memory();
    condition_init(&pool->changed);
    condition_init(&pool->job_ended);
    for (enum lane_kind kind = 0; kind < LANES; kind++) {
        struct lane *lane = &pool->lanes[kind];
        lane->pool = pool;
        lane->kind = kind;
        lane->end = &lane->first;
        condition_init(&lane->called);
    }
    const int code = os->start_thread(&pool->dispatcher, dispatch, pool);
    if (code != 0) {
        free(pool);
        error_set_system("skipstone", "start a thread", code);
        return SKS_NO_MEMORY;
    }
    current = pool;
    return SKS_OK;
}

sks_status pool_attach(struct job *jobs, size_t count)
{
    mutex_lock(&mutex);
    const sks_status status = current != NULL ? SKS_OK : create_pool();
    if (status == SKS_OK) {
        current->users++;
        for (size_t i = 0; i < count; i++) {
            jobs[i].pool = current;
            atomic_store(&jobs[i].due_soon, false);
        }
    }
    mutex_unlock(&mutex);
    return status;
}

/* Detaches the jobs. Returns the pool if these were the pool's last jobs. */
static struct pool *leave_pool(struct job *jobs, size_t count) REQUIRES(mutex)
{
    struct pool *pool = jobs[0].pool;
    if (pool == NULL)
        return NULL;
    for (struct job *job = jobs; job < jobs + count; job++) {
        if (job->wanted && !job->running)
            dequeue(job);
        cancel_timers(job);
        job->wanted = false;
        job->pool = NULL;
    }
    for (const struct job *job = jobs; job < jobs + count; job++)
        while (job->running)
            condition_wait(&pool->job_ended, &mutex);
    if (--pool->users > 0)
        return NULL;
    if (current == pool)
        current = NULL;
    pool->closing = true;
    condition_wake(&pool->changed);
    return pool;
}

void pool_detach(struct job *jobs, size_t count)
{
    mutex_lock(&mutex);
    struct pool *deserted = leave_pool(jobs, count);
    mutex_unlock(&mutex);
    if (deserted != NULL)
        must_succeed(os->join_thread(deserted->dispatcher));
    free(deserted);
}
