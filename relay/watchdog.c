#include "watchdog.h"

#include <errno.h>
#include <inttypes.h>
#include <nats/nats.h>
#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include "socket.h"
#include "terminal/clock.h"
#include "terminal/interrupt.h"

enum {
    /* Times are counted in ticks, so they stand still while the process is suspended. */
    TICK_MS = 100,
    /* A request that a dying leader has accepted gets no answer, so a leader's death delays the
     * relay by this long. */
    SILENCE_LEAST_MS = 3000,
    SILENCE_MOST_MS = 30000,
    /* Fewer bytes than this in a second are pings and the like, and do not break a silence. */
    PROGRESS_BYTES = 256,
    /* A call that has moved this many bytes is a transfer. Time spent waiting before the call does
     * not count against a transfer. */
    TRANSFER_BYTES = 16 << 10,
    MOMENT_MS = 1000,
    /* A busy server can also be silent for a while, so even --wait 1 allows a silence of this
     * length. */
    GIVE_UP_LEAST_MS = 2000,
    /* How long an overdue call has to return, before the process is ended. */
    GRACE_MS = 2000,
};

static struct {
    char stream[STREAM_NAME_MAX + 1];
    int64_t patience_ms; /* 0 to wait without limit */

    _Atomic uint64_t calls; /* counts beginnings and ends, so it is odd during a call */
    _Atomic int64_t waiting_since_ms, silence_allowed_ms, silent_ms;
    atomic_bool has_shut_down, is_hurried;
} watchdog;

/* What the thread knows of the present call. */
struct call {
    uint64_t number;
    struct traffic traffic;
    uint64_t bytes, bytes_this_second;
    int64_t age_ms, silent_ms, overdue_ms;
    int64_t socket_silent_ms; /* as `silent_ms`, but it starts again at each shutdown */
};

static void measure(struct call *call)
{
    const struct traffic traffic = socket_traffic();
    const uint64_t moved =
        traffic.socket == call->traffic.socket ? traffic.bytes - call->traffic.bytes : 0;
    call->traffic = traffic;
    call->bytes += moved;
    call->bytes_this_second = moved + (call->age_ms % 1000 == 0 ? 0 : call->bytes_this_second);
    call->age_ms += TICK_MS;
    call->silent_ms += TICK_MS;
    call->socket_silent_ms += TICK_MS;
    if (call->bytes_this_second >= PROGRESS_BYTES) {
        call->bytes_this_second = 0;
        call->silent_ms = call->socket_silent_ms = 0;
    }
}

static bool is_overdue(const struct call *call)
{
    if (watchdog.is_hurried || interrupt_check() != DONE)
        return call->age_ms >= MOMENT_MS;
    if (watchdog.patience_ms == 0)
        return false;
    const int64_t since_ms = watchdog.waiting_since_ms;
    return (call->silent_ms >= watchdog.patience_ms && call->silent_ms >= GIVE_UP_LEAST_MS) ||
           (since_ms != 0 && monotonic_ms() - since_ms >= watchdog.patience_ms &&
            call->silent_ms >= MOMENT_MS && call->bytes < TRANSFER_BYTES);
}

static _Noreturn void end_process(void)
{
    interrupt_deliver();
    report("stream %s: gave up: the server or the lookup of its name does not answer",
           watchdog.stream);
    _exit(FAILED);
}

static void supervise(struct call *call)
{
    measure(call);
    watchdog.silent_ms = call->silent_ms;
    const int64_t allowed_ms = watchdog.silence_allowed_ms;
    if (is_overdue(call))
        call->overdue_ms += TICK_MS;
    else if (call->socket_silent_ms < allowed_ms)
        return;
    else if (allowed_ms < SILENCE_MOST_MS)
        watchdog.silence_allowed_ms = allowed_ms + allowed_ms / 2;
    if (call->overdue_ms > GRACE_MS)
        end_process();
    call->socket_silent_ms = 0;
    watchdog.has_shut_down = true;
    socket_shut_down();
}

static void *run(void *unused)
{
    for (struct call call = {0};;) {
        nats_Sleep(TICK_MS);
        const uint64_t number = watchdog.calls;
        if (number % 2 == 0)
            continue;
        if (number == call.number)
            supervise(&call);
        else
            call = (struct call){.number = number, .traffic = socket_traffic()};
    }
    return unused;
}

outcome watchdog_start(const struct settings *settings)
{
    memcpy(watchdog.stream, settings->stream, strnlen(settings->stream, STREAM_NAME_MAX));
    watchdog.patience_ms = settings->once ? (int64_t)settings->patience_s * 1000 : 0;
    watchdog_reset(0);
    socket_exclude_inherited();
    pthread_t thread;
    errno = pthread_create(&thread, NULL, run, NULL);
    if (errno == 0)
        errno = pthread_detach(thread);
    return errno == 0 ? DONE : report_errno("a thread", "start");
}

void watchdog_reset(int64_t round_trip_ms)
{
    watchdog.silence_allowed_ms = SILENCE_LEAST_MS + 2 * round_trip_ms;
}

void watchdog_begin_call(int64_t waiting_since_ms)
{
    watchdog.waiting_since_ms = waiting_since_ms;
    watchdog.silent_ms = 0;
    watchdog.has_shut_down = false;
    watchdog.calls++;
}

struct watch_report watchdog_end_call(void)
{
    watchdog.calls++;
    return (struct watch_report){watchdog.has_shut_down, watchdog.silent_ms};
}

void watchdog_hurry(void)
{
    watchdog.is_hurried = true;
}
