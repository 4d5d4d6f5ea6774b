/* The pool and a budget under the seeded scheduler, with opens, closes and forks racing. The pool's
 * own threads are played by spare threads of the schedule, so a lost wake-up is a deadlock. */
#include <unistd.h>

#include "base/os/system.h"
#include "db/handle.h"
#include "tests/faults/chance.h"
#include "tests/faults/scheduler.h"
#include "tests/support/child.h"
#include "tests/support/workload.h"

enum { CLIENTS = 2, SPARES = SCHEDULER_THREADS_MAX - CLIENTS };

static struct {
    struct mutex mutex; /* for all of this */
    struct condition changed;
    struct spare {
        void *(*run)(void *); /* NULL once it has returned */
        void *argument;
        bool taken;
    } spares[SPARES];
    unsigned clients_left, calls[CLIENTS];
} stage = {.mutex = MUTEX_INITIALIZER, .changed = CONDITION_INITIALIZER};

static uint64_t seed;
static _Atomic uint64_t now_ns;
static sks_budget *budget;
static void (*play_client)(size_t client);

static int start_spare(pthread_t *thread, void *(*run)(void *), void *argument)
{
    mutex_lock(&stage.mutex);
    size_t free = 0;
    while (free < SPARES && stage.spares[free].taken)
        free++;
    if (free < SPARES)
        stage.spares[free] = (struct spare){run, argument, true};
    *thread = (pthread_t)free;
    condition_wake(&stage.changed);
    mutex_unlock(&stage.mutex);
    return free < SPARES ? 0 : EAGAIN;
}

static int join_spare(pthread_t thread)
{
    struct spare *spare = &stage.spares[(size_t)thread];
    mutex_lock(&stage.mutex);
    while (spare->run != NULL)
        condition_wait(&stage.changed, &stage.mutex);
    spare->taken = false;
    mutex_unlock(&stage.mutex);
    return 0;
}

static void play(size_t thread)
{
    if (thread < CLIENTS)
        play_client(thread);
    mutex_lock(&stage.mutex);
    stage.clients_left -= thread < CLIENTS;
    condition_wake(&stage.changed);
    while (thread >= CLIENTS && stage.clients_left > 0) {
        struct spare *spare = &stage.spares[thread - CLIENTS];
        if (spare->run == NULL) {
            condition_wait(&stage.changed, &stage.mutex);
            continue;
        }
        mutex_unlock(&stage.mutex);
        spare->run(spare->argument);
        mutex_lock(&stage.mutex);
        spare->run = NULL;
        condition_wake(&stage.changed);
    }
    mutex_unlock(&stage.mutex);
}

static uint64_t read_clock(void)
{
    return atomic_fetch_add(&now_ns, NS_PER_MS) + NS_PER_MS;
}

static uint64_t read_wall(void)
{
    return UINT64_C(1700000000000) + now_ns / NS_PER_MS;
}

static void pass_turn(uint64_t ns)
{
    scheduler_pause();
}

static unsigned one_core(void)
{
    return 1;
}

static int skip_sync(int fd)
{
    scheduler_step();
    return 0;
}

static void leave_turn(void)
{
}

static void run_seeds(uint64_t count, void (*client)(size_t))
{
    static struct system staged;
    staged = system_native;
    staged.start_thread = start_spare;
    staged.join_thread = join_spare;
    staged.core_count = one_core;
    staged.monotonic_ns = read_clock;
    staged.wall_ms = read_wall;
    staged.sleep_ns = pass_turn;
    staged.sync = staged.sync_directory = skip_sync;
    os = &staged;
    clock_reset();
    play_client = client;
    for (uint64_t first = 1; first <= count; first++) {
        seed = first;
        stage.clients_left = CLIENTS;
        OK(sks_budget_create(8 << 20, &budget));
        scheduler_run(&(struct schedule){first, SCHEDULER_THREADS_MAX, play, leave_turn});
        sks_budget_destroy(budget);
        for (size_t i = 0; i < SPARES; i++)
            EXPECT(!stage.spares[i].taken, "seed %" PRIu64 ": a thread outlives the pool", first);
    }
}

struct caller {
    size_t client;
    bool running;
};

static void count_call(void *context)
{
    struct caller *caller = context;
    assert_false(caller->running);
    caller->running = true;
    mutex_lock(&stage.mutex);
    stage.calls[caller->client]++;
    condition_wake(&stage.changed);
    mutex_unlock(&stage.mutex);
    scheduler_step();
    caller->running = false;
}

static void wake_somehow(struct job *job)
{
    const uint64_t way = below(&seed, 4);
    if (way == 0)
        job_wake(job);
    else if (way == 1)
        job_wake_soon(job);
    else if (way == 2)
        job_wake_after(job, 120);
    else
        job_wake_at(job, read_wall() + 20);
}

static void wake_and_wait(size_t client)
{
    for (int round = 0; round < 3; round++) {
        struct caller caller = {client, false};
        struct job job = {
            .work = count_call, .context = &caller, .lane = (enum lane_kind)below(&seed, LANES)};
        if (pool_attach(&job, 1) != SKS_OK) /* the last pool still has every spare */
            continue;
        for (int wake = 0; wake < 3; wake++) {
            const unsigned before = stage.calls[client];
            wake_somehow(&job);
            mutex_lock(&stage.mutex);
            while (stage.calls[client] == before)
                condition_wait(&stage.changed, &stage.mutex);
            mutex_unlock(&stage.mutex);
        }
        wake_somehow(&job);
        pool_detach(&job, 1);
        assert_false(caller.running);
    }
}

static void every_wake_is_followed_by_a_call_and_none_by_a_detach(void **state)
{
    run_seeds(150, wake_and_wait);
}

static void use_database(const char *name, sks_budget *shared, uint64_t entries)
{
    sks_db *db;
    const sks_options options = {
        .create_if_missing = true, .memtable_size = 256 << 10, .budget = shared};
    while (sks_open(scratch(name), &options, &db) != SKS_OK) {
        EXPECT_MESSAGE("start a thread");
        scheduler_pause();
    }
    put_entries(db, 0, entries, 50000);
    expect_entries(db, 0, entries, 50000);
    OK(sks_close(db));
}

static void work_as_child(void *name)
{
    scheduler_leave();
    os = &system_native;
    use_database(name, NULL, 8);
}

static void open_write_and_fork(size_t client)
{
    for (int round = 0; round < 3; round++) {
        use_database(client == 0 ? "first" : "second", budget, below(&seed, 40));
        if (one_in(&seed, 4))
            child_run(CHILD_MAY_WORK ? work_as_child : NULL, "child");
    }
}

static void databases_open_and_close_beside_forks(void **state)
{
    run_seeds(12, open_write_and_fork);
}

int main(void)
{
    scheduler_keep_to_one_core();
    const struct CMUnitTest tests[] = {
        TEST(every_wake_is_followed_by_a_call_and_none_by_a_detach),
        TEST(databases_open_and_close_beside_forks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
