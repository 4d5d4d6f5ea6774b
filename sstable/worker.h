/* Background threads that help with a bulk load, whose caller is waiting. Each serves one client at
 * a time. A client must be able to do without, since the thread may be taken or may never run. */
#ifndef SSTABLE_WORKER_H
#define SSTABLE_WORKER_H

#include "base/mutex.h"

struct assistant {
    void (*wake)(void *context);
    void *context;
    pthread_mutex_t mutex; /* for `client` */
    void *client;
};

/* Soon after `wake`, their threads call packer_assist() and table_file_assist(). */
struct assistants {
    struct assistant laying, syncing;
};

static inline void assistant_init(struct assistant *assistant, void (*wake)(void *context),
                                  void *context)
{
    *assistant = (struct assistant){.wake = wake, .context = context};
    mutex_init(&assistant->mutex);
}

/* Returns the assistant, or NULL if it is at work for another. */
static inline struct assistant *assistant_engage(struct assistant *assistant, void *client)
{
    if (!mutex_try(&assistant->mutex))
        return NULL;
    const bool free = assistant->client == NULL;
    if (free)
        assistant->client = client;
    mutex_unlock(&assistant->mutex);
    return free ? assistant : NULL;
}

/* Lets go of `*assistant`, which may be NULL. */
static inline void assistant_dismiss(struct assistant **assistant)
{
    if (*assistant == NULL)
        return;
    mutex_lock(&(*assistant)->mutex);
    (*assistant)->client = NULL;
    mutex_unlock(&(*assistant)->mutex);
    *assistant = NULL;
}

#endif
