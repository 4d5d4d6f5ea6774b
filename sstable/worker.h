/* Background threads that help with a bulk load, whose caller is waiting. Each serves one client at
 * a time. A client must be able to do without, since the thread may be taken or may never run. */
#ifndef SSTABLE_WORKER_H
#define SSTABLE_WORKER_H

#include "base/os/mutex.h"

struct worker {
    void (*wake)(void *context);
    void *context;
    struct mutex mutex; /* for `client` */
    void *client;
};

/* Soon after `wake`, their threads call pipeline_work() and table_file_work(). */
struct workers {
    struct worker writing, syncing;
};

static inline void worker_init(struct worker *worker, void (*wake)(void *context), void *context)
{
    *worker = (struct worker){.wake = wake, .context = context};
    mutex_init(&worker->mutex);
}

/* Returns the worker, or NULL if it is at work for another. */
static inline struct worker *worker_engage(struct worker *worker, void *client)
{
    if (!mutex_try(&worker->mutex))
        return NULL;
    const bool free = worker->client == NULL;
    if (free)
        worker->client = client;
    mutex_unlock(&worker->mutex);
    return free ? worker : NULL;
}

/* Lets go of `*worker`, which may be NULL. */
static inline void worker_dismiss(struct worker **worker)
{
    if (*worker == NULL)
        return;
    mutex_lock(&(*worker)->mutex);
    (*worker)->client = NULL;
    mutex_unlock(&(*worker)->mutex);
    *worker = NULL;
}

#endif
