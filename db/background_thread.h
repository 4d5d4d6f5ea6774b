/* A background thread that calls one function whenever it is woken, and several times a second. */
#ifndef DB_BACKGROUND_THREAD_H
#define DB_BACKGROUND_THREAD_H

#include <pthread.h>

#include "base/error.h"

struct worker {
    void (*work)(void *context);
    void *context;
    bool yields; /* its core to the program's own threads; set before it starts */
    pthread_t thread;
    bool started;
    pthread_mutex_t mutex; /* for the two flags */
    pthread_cond_t woken;
    bool pending, stopping;
};

void worker_init(struct worker *worker, void (*work)(void *context), void *context);
sks_status worker_start(struct worker *worker);
void worker_wake(struct worker *worker);

/* Waits for the current call to return. Does nothing to a worker that was not started. */
void worker_stop(struct worker *worker);

#endif
