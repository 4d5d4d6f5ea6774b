#include "hold.h"

#include <assert.h>
#include <time.h>

#define NS_PER_MS UINT64_C(1000000)

/* The other threads poll about once in a millisecond. After a hold that made them wait, the holder
 * leaves them this long, so that a series of holds cannot starve them. */
enum { TURN_MS = 4 };

static uint64_t now_ns(void)
{
    struct timespec now = {0};
    const int result = clock_gettime(CLOCK_MONOTONIC, &now);
    assert(result == 0); /* every supported system has this clock */
    (void)result;
    return (uint64_t)now.tv_sec * 1000 * NS_PER_MS + (uint64_t)now.tv_nsec;
}

/* A writer counts itself and then looks for a hold. A holder takes the hold and then looks at the
 * count. So at least one of the two sees the other. */
bool hold_admit_write(struct hold *hold, const struct holder *holder)
{
    atomic_fetch_add(&hold->writes, 1);
    const uint64_t deadline_ns = atomic_load(&hold->deadline_ns);
    if (deadline_ns == 0 || deadline_ns == holder->deadline_ns || now_ns() >= deadline_ns)
        return true;
    hold_end_write(hold);
    atomic_store(&hold->has_refused, true);
    return false;
}

void hold_end_write(struct hold *hold)
{
    atomic_fetch_sub(&hold->writes, 1);
}

bool hold_has_writes(struct hold *hold)
{
    return atomic_load(&hold->writes) > 0;
}

bool hold_begin(struct hold *hold, struct holder *holder, uint64_t duration_ms)
{
    assert(holder->deadline_ns == 0);
    const uint64_t now = now_ns();
    if (now < holder->not_before_ns)
        return false;
    const uint64_t deadline_ns = now + duration_ms * NS_PER_MS;
    uint64_t found = atomic_load(&hold->deadline_ns);
    if (now < found || !atomic_compare_exchange_strong(&hold->deadline_ns, &found, deadline_ns)) {
        atomic_store(&hold->has_refused, true);
        return false;
    }
    holder->deadline_ns = deadline_ns;
    return true;
}

void hold_finish(struct hold *hold, struct holder *holder)
{
    uint64_t own = holder->deadline_ns;
    holder->deadline_ns = 0;
    /* If the hold has run out, another holder may have it by now. */
    if (own != 0 && atomic_compare_exchange_strong(&hold->deadline_ns, &own, 0) &&
        atomic_exchange(&hold->has_refused, false))
        holder->not_before_ns = now_ns() + TURN_MS * NS_PER_MS;
}
