#include "db/conflict.h"

#include "base/os/thread.h"
#include "skipstone/db.h"

struct conflict {
    struct thread_record record;
    sks_buffer key; /* Its `data` is NULL if there is no key. */
};

static _Thread_local struct conflict *latest;

static void free_key(struct thread_record *record)
{
    sks_buffer_free(&((struct conflict *)record)->key);
    latest = NULL;
}

static void leave_alone(struct thread_record *record)
{
    (void)record;
}

static struct thread_registry conflicts = {
    .record_size = sizeof(struct conflict), .at_exit = free_key, .at_fork = leave_alone};

AT_LOAD static void init_conflicts(void)
{
    thread_registry_init(&conflicts);
}

void conflict_forget(void)
{
    if (latest != NULL)
        sks_buffer_free(&latest->key);
}

sks_status conflict_at(sks_slice key)
{
    const struct error earlier = *error_latest();
    if (latest == NULL)
        latest = (struct conflict *)thread_register(&conflicts);
    if (latest != NULL && buffer_assign(&latest->key, key) != SKS_OK)
        conflict_forget();
    error_restore(&earlier);
    return SKS_CONFLICT;
}

sks_slice sks_conflict_key(void)
{
    return latest != NULL ? slice_of(latest->key.data, latest->key.size) : slice_of(NULL, 0);
}
