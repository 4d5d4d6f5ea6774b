/* A background thread that calls one function whenever it is woken, and several times a second. */
#ifndef DB_BACKGROUND_THREAD_H
#define DB_BACKGROUND_THREAD_H

#include "base/error.h"
#include "base/mutex.h"

struct background_thread {
    void (*work)(void *context);
    void *context;
    bool yields;         /* its core to the program's own threads; set before it starts */
    bool waits_for_call; /* and has no tick; likewise */
    pthread_t thread;
    bool started;
    struct mutex mutex; /* for the two flags */
    pthread_cond_t woken;
    bool pending, stopping;
};

void background_thread_init(struct background_thread *thread, void (*work)(void *context),
                            void *context);
sks_status background_thread_start(struct background_thread *thread);
void background_thread_wake(struct background_thread *thread);

/* Waits for the current call to return. Does nothing to a worker that was not started. */
void background_thread_stop(struct background_thread *thread);

#endif
