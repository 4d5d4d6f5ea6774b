#include "base/os/thread.h"

#include <stdlib.h>

#include "base/os/fork.h"

_Thread_local unsigned this_thread_number;

/* The list is complete before any other thread can read it. */
static struct thread_registry *registries;

static void release_record(void *argument)
{
    struct thread_record *record = argument;
    record->registry->at_exit(record);
    /* Pairs with the exchange in take_record(): the next owner sees the record as we left it. */
    atomic_store(&record->taken, false);
}

static void abandon_other_threads(void)
{
    for (struct thread_registry *registry = registries; registry != NULL; registry = registry->next)
        for (struct thread_record *at = thread_first(registry); at != NULL; at = at->next)
            if (at != pthread_getspecific(registry->key))
                registry->at_fork(at);
}

void thread_registry_init(struct thread_registry *registry)
{
    assert(registry->record_size % CACHE_LINE == 0);
    if (registries == NULL)
        fork_add_handlers(NULL, NULL, abandon_other_threads);
    registry->ready =
        fork_handlers_are_registered() && pthread_key_create(&registry->key, release_record) == 0;
    if (registry->ready) {
        registry->next = registries;
        registries = registry;
    }
}

static struct thread_record *take_record(struct thread_registry *registry)
{
    for (struct thread_record *at = thread_first(registry); at != NULL; at = at->next)
        if (!atomic_load(&at->taken) && !atomic_exchange(&at->taken, true))
            return at;
    struct thread_record *record = allocate_lines(registry->record_size);
    if (record == NULL)
        return NULL;
    memset(record, 0, registry->record_size);
    *record = (struct thread_record){thread_first(registry), registry, true};
    while (!atomic_compare_exchange_weak(&registry->first, &record->next, record))
        continue;
    return record;
}

struct thread_record *thread_register(struct thread_registry *registry)
{
    struct thread_record *record = registry->ready ? take_record(registry) : NULL;
    if (record != NULL && pthread_setspecific(registry->key, record) != 0) {
        atomic_store(&record->taken, false);
        return NULL;
    }
    return record;
}

size_t thread_record_count(void)
{
    size_t count = 0;
    for (struct thread_registry *registry = registries; registry != NULL; registry = registry->next)
        for (const struct thread_record *at = thread_first(registry); at != NULL; at = at->next)
            count++;
    return count;
}

unsigned thread_take_number(void)
{
    static atomic_uint taken;
    return this_thread_number = atomic_fetch_add_explicit(&taken, 1, memory_order_relaxed) + 1;
}
