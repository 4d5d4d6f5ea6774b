#include "db/background_thread.h"

#include <unistd.h>

#include "base/mutex.h"
#include "base/system.h"

/* The tick bounds how late the work is that nobody announces: expiry, and the end of a snapshot. At
 * this niceness a thread gets a tenth of a core that the program wants too. */
enum { TICK_NS = 200000000, NICENESS = 10 };

void background_thread_init(struct background_thread *thread, void (*work)(void *context),
                            void *context)
{
    *thread = (struct background_thread){.work = work, .context = context, .pending = true};
    mutex_init(&thread->mutex);
    condition_init(&thread->woken);
}

static void *run(void *argument)
{
    struct background_thread *thread = argument;
    if (thread->yields) /* on Linux this is for one thread; if it is refused, nothing is lost */
        (void)!nice(NICENESS);
    for (;;) {
        mutex_lock(&thread->mutex);
        while (thread->waits_for_call && !thread->pending && !thread->stopping)
            condition_wait(&thread->woken, &thread->mutex);
        if (!thread->pending && !thread->stopping)
            condition_wait_at_most(&thread->woken, &thread->mutex, TICK_NS);
        const bool stopping = thread->stopping;
        thread->pending = false;
        mutex_unlock(&thread->mutex);
        if (stopping)
            return NULL;
        thread->work(thread->context);
    }
}

sks_status background_thread_start(struct background_thread *thread)
{
    const int code = os->start_thread(&thread->thread, run, thread);
    thread->started = code == 0;
    if (thread->started)
        return SKS_OK;
    error_set_system("skipstone", "start a thread", code);
    return SKS_NO_MEMORY;
}

static void raise_flag(struct background_thread *thread, bool *flag)
{
    mutex_lock(&thread->mutex);
    *flag = true;
    mutex_unlock(&thread->mutex);
    condition_wake(&thread->woken);
}

void background_thread_wake(struct background_thread *thread)
{
    raise_flag(thread, &thread->pending);
}

void background_thread_stop(struct background_thread *thread)
{
    if (!thread->started)
        return;
    raise_flag(thread, &thread->stopping);
    must_succeed(os->join_thread(thread->thread));
    thread->started = false;
}
