/* The time by which entries expire: the system's clock, with its jumps held in doubt.
 *
 * A jump shows as a change in the clock's lead over the monotonic one. It may be a fault that is
 * about to be put right, so for CLOCK_PROBATION_MS there are two times. Reads and new expiries go
 * by the later, so that no entry dies young and none comes back. What destroys entries goes by the
 * earlier, so that nothing is lost on one bad reading. A jump that lasts is believed, and so
 * at once is the undoing of a jump forwards.
 */
#ifndef BASE_OS_CLOCK_H
#define BASE_OS_CLOCK_H

#include "skipstone/base.h"

#define NS_PER_MS UINT64_C(1000000)

/* Longer than a glitch, and short enough that space comes back soon after a true jump. */
enum { CLOCK_PROBATION_MS = 2000 };

/* Milliseconds since 1970. They are equal unless a jump is in doubt. */
struct clock_reading {
    uint64_t now_ms;     /* for reads, and for new expiries */
    uint64_t certain_ms; /* for dropping what has expired */
};

struct clock_reading clock_read(void);

static inline uint64_t clock_now_ms(void)
{
    return clock_read().now_ms;
}

/* Sits out the doubt about a forward jump, for a caller who asked that what has expired be
 * dropped. */
void clock_await_certainty(void);

/* Between a call with true and one with false, a jump back is doubted from when it is first seen,
 * however long ago the last reading was. That is for writers, whose new entries must not die young.
 */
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
