/* The monotonic clock with which skipstone and skipstone-relay time their waits. */
#ifndef CLI_TERMINAL_CLOCK_H
#define CLI_TERMINAL_CLOCK_H

#include <stdint.h>
#include <time.h>

/* Never returns 0, so callers can use 0 for "not yet". */
static inline int64_t monotonic_ms(void)
{
    struct timespec now = {0};
    (void)clock_gettime(CLOCK_MONOTONIC, &now); /* which cannot fail for this clock */
    return (int64_t)now.tv_sec * 1000 + now.tv_nsec / 1000000 + 1;
}

#endif
