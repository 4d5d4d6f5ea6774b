#include "db/background_thread.h"

#include <unistd.h>

#include "base/mutex.h"
#include "base/system.h"

enum { TICK_NS = 200000000, NICENESS = 10 };

void worker_init(struct worker *worker, void (*work)(void *context), void *context)
{
    *worker = (struct worker){.work = work, .context = context, .pending = true};
    mutex_init(&worker->mutex);
    condition_init(&worker->woken);
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    if (worker->yields) /* on Linux this is for one thread; if it is refused, nothing is lost */
        (void)!nice(NICENESS);
    for (;;) {
        mutex_lock(&worker->mutex);
        if (!worker->pending && !worker->stopping)
            condition_wait_at_most(&worker->woken, &worker->mutex, TICK_NS);
        const bool stopping = worker->stopping;
        worker->pending = false;
        mutex_unlock(&worker->mutex);
        if (stopping)
            return NULL;
        worker->work(worker->context);
    }
}

sks_status worker_start(struct worker *worker)
{
    const int code = os->start_thread(&worker->thread, run, worker);
    worker->started = code == 0;
    if (worker->started)
        return SKS_OK;
    error_set_system("skipstone", "start a thread", code);
    return SKS_NO_MEMORY;
}

static void raise_flag(struct worker *worker, bool *flag)
{
    mutex_lock(&worker->mutex);
    *flag = true;
    mutex_unlock(&worker->mutex);
    condition_wake(&worker->woken);
}

void worker_wake(struct worker *worker)
{
    raise_flag(worker, &worker->pending);
}

void worker_stop(struct worker *worker)
{
    if (!worker->started)
        return;
    raise_flag(worker, &worker->stopping);
    must_succeed(os->join_thread(worker->thread));
    worker->started = false;
}
