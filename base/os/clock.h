/* The clock by which entries expire. It follows the system's clock, but does not believe a jump at
 * once.
 *
 * A jump shows as a change in the difference between the system's clock and the monotonic clock.
 * The jump may be a fault that is about to be corrected. So for CLOCK_PROBATION_MS the jump is in
 * doubt, and there are two times: one with the jump and one without.
 *
 * Reads and new expiry times use the later time, so that no new entry expires early and no expired
 * entry comes back. Flushes and compactions use the earlier time, so that one bad reading destroys
 * nothing. A jump that outlasts the period is believed. A jump that undoes a jump forwards is
 * believed at once.
 */
#ifndef BASE_OS_CLOCK_H
#define BASE_OS_CLOCK_H

#include "skipstone/base.h"

#define NS_PER_MS UINT64_C(1000000)

/* This is longer than a glitch, and short enough that space comes back soon after a true jump. */
enum { CLOCK_PROBATION_MS = 2000 };

/* Both times are in milliseconds since 1970. They are equal unless a jump is in doubt. */
struct clock_reading {
    uint64_t now_ms;     /* The later time, for reads and for new expiry times. */
    uint64_t certain_ms; /* The earlier time, for dropping what has expired. */
};

struct clock_reading clock_read(void);

static inline uint64_t clock_now_ms(void)
{
    return clock_read().now_ms;
}

/* Sleeps until a jump forwards is no longer in doubt. It is for a caller who has asked that expired
 * entries be dropped. */
void clock_await_certainty(void);

/* A writable database watches the clock while it is open, by calling this with true and then with
 * false. While anyone watches, a jump back is doubted from the moment when it is first seen,
 * however old the previous reading is. That keeps new entries from expiring early. */
void clock_watch(bool watching);

/* Forgets earlier readings, for a test that has replaced the system's clock. */
void clock_reset(void);

/* The earlier of two expiry times, where 0 is never. */
static inline uint64_t expiry_earlier(uint64_t a_ms, uint64_t b_ms)
{
    return a_ms - 1 < b_ms - 1 ? a_ms : b_ms;
}

static inline bool expiry_passed(uint64_t expiry_ms, uint64_t now_ms)
{
    return expiry_ms != 0 && expiry_ms <= now_ms;
}

#endif
