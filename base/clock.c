#include "base/clock.h"

#include <stdatomic.h>

#include "base/system.h"

/* The most by which the system's clock has led the monotonic one. It only grows. */
static _Atomic int64_t lead_ms = INT64_MIN;

uint64_t clock_now_ms(void)
{
    /* In this order, a pause between the two readings cannot inflate the lead. */
    const int64_t wall = (int64_t)os->wall_ms();
    const int64_t monotonic = (int64_t)(os->monotonic_ns() / NS_PER_MS);
    int64_t lead = atomic_load(&lead_ms);
    while (lead < wall - monotonic)
        if (atomic_compare_exchange_weak(&lead_ms, &lead, wall - monotonic))
            return (uint64_t)wall;
    return (uint64_t)(monotonic + lead);
}

void clock_reset(void)
{
    atomic_store(&lead_ms, INT64_MIN);
}

uint64_t clock_sweep_time(uint64_t earliest_ms, uint64_t latest_ms)
{
    const uint64_t hour_ms = UINT64_C(3600) * 1000;
    return latest_ms - earliest_ms > hour_ms ? earliest_ms + hour_ms : latest_ms;
}
