#include "terminal/progress.h"

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <unistd.h>

#include "terminal/wake_pipe.h"

enum { TICK_MS = 250, QUIET_TICKS = 2, NO_PERCENT = -1 };

/* These are only displayed, so they need no memory ordering. */
static _Atomic(const char *) current_activity;
static _Atomic uint64_t current_count;
static atomic_int current_percent;

static pthread_mutex_t screen = PTHREAD_MUTEX_INITIALIZER;
static int drawn_width; /* under `screen` */

/* These are changed only while the drawing thread is not running. */
static pthread_t drawer;
static bool is_drawing;
static int stop_pipe[2];

void progress_suspend(void)
{
    (void)pthread_mutex_lock(&screen);
    if (drawn_width > 0)
        (void)fprintf(stderr, "\r%*s\r", drawn_width, "");
    drawn_width = 0;
}

void progress_resume(void)
{
    (void)fflush(stderr);
    (void)pthread_mutex_unlock(&screen);
}

static int draw_bar(const char *activity, int percent, uint64_t seconds)
{
    static const char full[] = "####################";
    const int width = (int)sizeof full - 1;
    return fprintf(stderr, "%s: [%-*.*s] %d%%, %" PRIu64 " s", activity, width,
                   percent * width / 100, full, percent, seconds);
}

static void draw(uint64_t seconds)
{
    if (tcgetpgrp(STDERR_FILENO) > 0 && tcgetpgrp(STDERR_FILENO) != getpgrp())
        return; /* a background job must not draw over the prompt */
    const char *activity = atomic_load(&current_activity);
    uint64_t count = atomic_load_explicit(&current_count, memory_order_relaxed);
    const int percent = atomic_load_explicit(&current_percent, memory_order_relaxed);
    progress_suspend();
    if (percent != NO_PERCENT)
        drawn_width = draw_bar(activity, percent, seconds);
    else if (count > 0)
        drawn_width =
            fprintf(stderr, "%s: %" PRIu64 " entries, %" PRIu64 " s", activity, count, seconds);
    else
        drawn_width = fprintf(stderr, "%s: %" PRIu64 " s", activity, seconds);
    progress_resume();
}

static void *draw_until_stopped(void *unused)
{
    (void)unused;
    struct pollfd stop = {.fd = stop_pipe[0], .events = POLLIN};
    for (uint64_t ticks = 1;; ticks++) {
        int ready = poll(&stop, 1, TICK_MS);
        if (ready > 0 || (ready < 0 && errno != EINTR))
            return NULL;
        if (ticks >= QUIET_TICKS)
            draw(ticks * TICK_MS / 1000);
    }
}

void progress_begin(const char *activity)
{
    atomic_store(&current_activity, activity);
    progress_count(0);
    progress_share(0, 0);
    if (is_drawing || !isatty(STDERR_FILENO))
        return;
    /* If either call fails, the work goes on without a status line. */
    if (!wake_pipe_open(stop_pipe))
        return;
    is_drawing = pthread_create(&drawer, NULL, draw_until_stopped, NULL) == 0;
    if (!is_drawing)
        wake_pipe_close(stop_pipe);
}

void progress_count(uint64_t entries)
{
    atomic_store_explicit(&current_count, entries, memory_order_relaxed);
}

void progress_share(uint64_t done, uint64_t total)
{
    const int percent = total > 0 ? (int)(100 * ((double)done / (double)total)) : NO_PERCENT;
    atomic_store_explicit(&current_percent, percent, memory_order_relaxed);
}

void progress_end(void)
{
    if (!is_drawing || write(stop_pipe[1], "!", 1) != 1 || pthread_join(drawer, NULL) != 0)
        return;
    wake_pipe_close(stop_pipe);
    is_drawing = false;
    progress_suspend();
    progress_resume();
}
