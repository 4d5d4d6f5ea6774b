#include "terminal/interrupt.h"

#include <errno.h>
#include <poll.h>
#include <signal.h>
#include <stdatomic.h>
#include <unistd.h>

#include "terminal/wake_pipe.h"

static atomic_int caught;

/* The handler may run on any thread, or just before a wait begins. So it wakes the waiter through
 * a descriptor, and nothing relies on EINTR. */
static atomic_int wake_event = -1, wake_sender = -1;

static void note_signal(int number)
{
    int saved_errno = errno;
    atomic_store(&caught, number);
    ssize_t written = write(atomic_load(&wake_sender), "!", 1);
    (void)written; /* it fails only when the pipe is full, which wakes the waiter too */
    errno = saved_errno;
}

outcome interrupt_catch(void)
{
    static const int numbers[] = {SIGINT, SIGTERM, SIGHUP};
    if (atomic_load(&wake_event) >= 0)
        return DONE;
    int ends[2];
    if (!wake_pipe_open(ends))
        return report_errno("signals", "catch");
    atomic_store(&wake_event, ends[0]);
    atomic_store(&wake_sender, ends[1]);

    const struct sigaction action = {.sa_handler = note_signal,
                                     .sa_flags = (int)(SA_RESTART | SA_RESETHAND)};
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction inherited;
        if (sigaction(numbers[i], NULL, &inherited) != 0)
            return report_errno("signals", "catch");
        /* A signal that was ignored at startup, as under nohup, stays ignored. */
        if (inherited.sa_handler != SIG_IGN && sigaction(numbers[i], &action, NULL) != 0)
            return report_errno("signals", "catch");
    }
    return DONE;
}

outcome interrupt_check(void)
{
    return atomic_load(&caught) != 0 ? STOPPED : DONE;
}

outcome interrupt_wait_for_input(int fd)
{
    struct pollfd either[] = {{.fd = fd, .events = POLLIN},
                              {.fd = atomic_load(&wake_event), .events = POLLIN}};
    while (poll(either, 2, -1) < 0) {
        if (errno != EINTR)
            return report_errno("input", "wait");
    }
    return interrupt_check();
}

int interrupt_wait_for_room(int fd)
{
    struct pollfd either[] = {{.fd = fd, .events = POLLOUT},
                              {.fd = atomic_load(&wake_event), .events = POLLIN}};
    if (either[1].fd < 0)
        return 0;
    while (poll(either, 2, -1) < 0) {
        if (errno != EINTR)
            return errno;
    }
    return either[0].revents != 0 ? 0 : EINTR;
}

void interrupt_deliver(void)
{
    int number = atomic_load(&caught);
    if (number != 0)
        (void)raise(number); /* SA_RESETHAND has restored the default action */
}
