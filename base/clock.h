/* The time by which entries expire. */
#ifndef BASE_CLOCK_H
#define BASE_CLOCK_H

#include "skipstone/base.h"

#define NS_PER_MS UINT64_C(1000000)

/* Milliseconds since 1970. It follows the system's clock forwards. If that is set back, it goes on
 * from where it was, so nothing that has expired in this process comes back. */
uint64_t clock_now_ms(void);

/* Forgets earlier readings, for a test that has replaced the system's clock. */
void clock_reset(void);

/* When entries that expire between `earliest_ms` and `latest_ms` should be cleared away: once all
 * have expired, or an hour after the first. 0 (never) if `earliest_ms` is. */
uint64_t clock_sweep_time(uint64_t earliest_ms, uint64_t latest_ms);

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
