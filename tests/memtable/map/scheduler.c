#include "tests/memtable/map/scheduled.h"

#include <stdio.h>
#include <stdlib.h>
#include <ucontext.h>

#include "base/os/random.h"
#include "memtable/map/epoch.h"
#include "tests/memtable/map/heap.h"

enum {
    MAIN = SCHEDULER_THREADS,
    STACK_BYTES = 256 << 10,
    LOCALS_BYTES = 16 << 10,
    /* Far more steps than a whole trial takes. */
    STEPS_MAX = 200000,
};

/* NOLINTNEXTLINE(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
extern char __start_per_thread[], __stop_per_thread[];

static struct {
    ucontext_t context;
    bool runnable;
    char locals[LOCALS_BYTES];
    _Alignas(16) char stack[STACK_BYTES];
} fibers[SCHEDULER_THREADS + 1];

static struct {
    void (*body)(void *context, int thread);
    void *context;
    uint64_t random;
    uint64_t period;        /* the mean number of steps between switches */
    uint64_t switches_left; /* after which each thread runs to its end */
} run;

static int running = MAIN;
static uint64_t trial_seed, steps, digest;

_Noreturn void scheduler_fail(const char *fault)
{
    (void)fprintf(stderr, "seed %" PRIu64 ": %s\n", trial_seed, fault);
    _Exit(EXIT_FAILURE);
}

static void switch_to(int next)
{
    const int previous = running;
    if (next == previous)
        return;
    const size_t size = (uintptr_t)__stop_per_thread - (uintptr_t)__start_per_thread;
    scheduler_demand(size <= LOCALS_BYTES, "the thread-local variables do not fit");
    memcpy(fibers[previous].locals, __start_per_thread, size);
    memcpy(__start_per_thread, fibers[next].locals, size);
    running = next;
    digest = (digest ^ steps) * 31 + (uint64_t)next;
    scheduler_demand(swapcontext(&fibers[previous].context, &fibers[next].context) == 0,
                     "cannot switch threads");
}

static int choose(void)
{
    int candidates[SCHEDULER_THREADS];
    size_t count = 0;
    for (int i = 0; i < SCHEDULER_THREADS; i++)
        if (fibers[i].runnable)
            candidates[count++] = i;
    return count > 0 ? candidates[random_next(&run.random) % count] : MAIN;
}

void scheduler_step(const volatile void *object)
{
    scheduler_demand(++steps < STEPS_MAX, "no progress: a thread waits for another");
    if (running != MAIN && run.switches_left > 0 && random_next(&run.random) % run.period == 0) {
        run.switches_left--;
        switch_to(choose());
    }
    scheduler_demand(!heap_is_quarantined(object), "use after free");
}

/* A list of a few keys has hardly any tall nodes, and those have the most races. So half the seeds
 * throw dice that are loaded towards 0. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): the linker's names */
uint64_t __real_thread_random(void);

uint64_t __wrap_thread_random(void)
{
    uint64_t dice = __real_thread_random();
    for (int i = 0; i < 2 && trial_seed / 3 % 2 == 0; i++)
        dice &= __real_thread_random();
    return dice;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static void start(void)
{
    thread_random_state = random_next(&run.random) | 1;
    run.body(run.context, running);
    epoch_collect(); /* as at a thread's exit */
    fibers[running].runnable = false;
    switch_to(choose());
}

static void prepare(int thread)
{
    ucontext_t *context = &fibers[thread].context;
    scheduler_demand(getcontext(context) == 0, "cannot make a thread");
    context->uc_stack = (stack_t){.ss_sp = fibers[thread].stack, .ss_size = STACK_BYTES};
    makecontext(context, start, 0);
    fibers[thread].runnable = true;
}

void scheduler_run(uint64_t seed, int threads, void (*body)(void *context, int thread),
                   void *context)
{
    run.body = body;
    run.context = context;
    run.random = ~seed;
    run.period = UINT64_C(2) << random_next(&run.random) % 5;
    run.switches_left =
        random_next(&run.random) % 2 == 0 ? 1 + random_next(&run.random) % 16 : 1000;
    for (int thread = 0; thread < threads; thread++)
        prepare(thread);
    switch_to(choose());
}

static void do_nothing(void *context, int thread)
{
}

/* Collecting takes more steps or fewer according to which of the three bins is current. */
static void turn_to_first_bin(void)
{
    for (bool first = false; !first; epoch_collect()) {
        struct epoch_thread *thread = epoch_enter();
        struct node *garbage = map_value_create(sks_text("x"));
        scheduler_demand(thread != NULL && garbage != NULL, "out of memory");
        first = epoch_of(thread) % 3 == 0;
        epoch_retire(thread, garbage);
        epoch_leave(thread);
    }
}

static void read_seeds(uint64_t *first, uint64_t *last)
{
    const char *range = getenv("SEEDS");
    if (range == NULL)
        return;
    char *end;
    *first = strtoull(range, &end, 10);
    *last = *end == '-' ? strtoull(end + 1, &end, 10) : 0;
    scheduler_demand(*end == '\0' && *first <= *last, "SEEDS is not a range such as 1-1000");
}

uint64_t scheduler_explore(uint64_t count, void (*trial)(uint64_t seed))
{
    uint64_t first = 1;
    read_seeds(&first, &count);
    /* Every thread takes its record now, so that a trial does not depend on those before it. */
    scheduler_run(0, SCHEDULER_THREADS, do_nothing, NULL);
    epoch_collect();
    digest = 0;
    for (trial_seed = first; trial_seed <= count; trial_seed++) {
        const int64_t bytes = heap_bytes();
        turn_to_first_bin();
        steps = 0;
        thread_random_state = trial_seed << 32 | 1;
        heap_begin_quarantine();
        trial(trial_seed);
        scheduler_demand(heap_end_quarantine(), "a block was freed twice");
        scheduler_demand(heap_bytes() == bytes, "memory was not given back");
    }
    steps = 0;
    return digest;
}
