#include "memtable/map/epoch.h"

enum {
    BINS = 3,
    /* After this many bytes of garbage or this many calls, a thread hands its garbage on and tries
     * to free some. That bounds what an idle thread holds back, and spreads the cost of scanning
     * all threads over many calls. */
    BATCH_BYTES = 16 << 10,
    BATCH_VISITS = 512,
};

/* Epochs count from 1, because a thread that is outside announces 0. */
static _Alignas(CACHE_LINE) _Atomic uint64_t current = 1;
static _Alignas(CACHE_LINE) _Atomic(struct node *) bins[BINS];

static void leave_for_good(struct thread_record *record);
static void withdraw_absent(struct thread_record *record);

static struct thread_registry registry = {.record_size = sizeof(struct epoch_thread),
                                          .at_exit = leave_for_good,
                                          .at_fork = withdraw_absent};
static _Thread_local struct epoch_thread *own_record;

AT_LOAD static void init_registry(void)
{
    thread_registry_init(&registry);
}

/* NULL if there is no memory. */
static struct epoch_thread *this_thread(void)
{
    if (own_record == NULL)
        own_record = (struct epoch_thread *)thread_register(&registry);
    return own_record;
}

static void announce(struct epoch_thread *thread)
{
    /* The epoch is read again after the announcement, so the announcement was current at that
     * moment, as epoch_of() promises. Each retry means that another thread has made progress. */
    for (uint64_t epoch = atomic_load(&current);;) {
        atomic_store(&thread->epoch, epoch);
        const uint64_t now = atomic_load(&current);
        if (now == epoch)
            return;
        epoch = now;
    }
}

static void withdraw(struct epoch_thread *thread)
{
    /* Release: pairs with the scan in advance(), so our reads are over before anything is freed. */
    atomic_store_explicit(&thread->epoch, 0, memory_order_release);
}

/* Garbage is linked through the node's value pointer. Readers may still load that pointer. It stays
 * odd, so they see the node as removed. */
static void link_garbage(struct node *block, struct node *next)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
    atomic_store_explicit(&block->value, (void *)((uintptr_t)next | 1), memory_order_relaxed);
}

static struct node *next_garbage(struct node *block)
{
    return link_node((uintptr_t)atomic_load_explicit(&block->value, memory_order_relaxed));
}

/* Moves the thread's garbage to the current epoch's bin. The thread is inside, so the epoch cannot
 * move far enough for that bin to be emptied meanwhile. */
static void move_garbage_to_bin(struct epoch_thread *thread)
{
    struct node *first = thread->retired.first;
    if (first != NULL) {
        _Atomic(struct node *) *bin = &bins[atomic_load(&current) % BINS];
        struct node *rest = atomic_load(bin);
        do
            link_garbage(thread->retired.last, rest);
        while (!atomic_compare_exchange_weak(bin, &rest, first));
    }
    thread->retired.first = NULL;
    thread->retired.bytes = thread->retired.visits = 0;
}

/* Tries to advance the epoch beyond the one that the thread announced. If it does, it takes the bin
 * that has become safe to free. */
static bool advance(const struct epoch_thread *thread, struct node **safe)
{
    uint64_t epoch = epoch_of(thread);
    for (const struct thread_record *at = thread_first(&registry); at != NULL; at = at->next) {
        const uint64_t announced = atomic_load(&((const struct epoch_thread *)at)->epoch);
        if (announced != 0 && announced != epoch)
            return false;
    }
    if (!atomic_compare_exchange_strong(&current, &epoch, epoch + 1))
        return false;
    *safe = atomic_exchange(&bins[(epoch - 1) % BINS], NULL);
    return true;
}

static bool any_garbage(void)
{
    for (size_t i = 0; i < BINS; i++)
        if (atomic_load(&bins[i]) != NULL)
            return true;
    return false;
}

/* The thread must be outside. It takes two advances to free the garbage that the thread has just
 * handed on. */
static void collect(struct epoch_thread *thread)
{
    assert(thread->retired.depth == 0);
    bool advanced = true;
    for (unsigned round = 0; round < 2 && advanced; round++) {
        struct node *safe = NULL;
        announce(thread);
        move_garbage_to_bin(thread);
        advanced = any_garbage() && advance(thread, &safe);
        withdraw(thread);
        while (safe != NULL) {
            struct node *next = next_garbage(safe);
            block_free(safe);
            safe = next;
        }
    }
}

static void leave_for_good(struct thread_record *record)
{
    collect((struct epoch_thread *)record);
    own_record = NULL;
}

static void withdraw_absent(struct thread_record *record)
{
    withdraw((struct epoch_thread *)record);
}

struct epoch_thread *epoch_enter(void)
{
    struct epoch_thread *thread = this_thread();
    if (thread != NULL && thread->retired.depth++ == 0)
        announce(thread);
    return thread;
}

void epoch_leave(struct epoch_thread *thread)
{
    assert(thread->retired.depth > 0);
    if (--thread->retired.depth > 0)
        return;
    withdraw(thread);
    if (thread->retired.bytes >= BATCH_BYTES || ++thread->retired.visits >= BATCH_VISITS)
        collect(thread);
}

void epoch_retire(struct epoch_thread *thread, struct node *block)
{
    assert(thread->retired.depth > 0);
    if (thread->retired.first == NULL)
        thread->retired.last = block;
    link_garbage(block, thread->retired.first);
    thread->retired.first = block;
    thread->retired.bytes += block_size(block);
}

void epoch_collect(void)
{
    struct epoch_thread *thread = this_thread();
    if (thread != NULL && thread->retired.depth == 0)
        collect(thread);
}
