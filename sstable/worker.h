/* A background thread that helps to write the tables of a bulk load, whose caller is waiting.
 *
 * A worker serves one client at a time. A client must be able to do without, because another client
 * may have the worker, and the thread may not get to run.
 */
#ifndef SSTABLE_WORKER_H
#define SSTABLE_WORKER_H

#include "base/os/mutex.h"

struct worker {
    void (*wake)(void *context); /* Soon after this call, a thread calls pipeline_work(). */
    void *context;
    struct mutex mutex; /* It guards `client`, and is held while the thread works. */
    void *client;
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
