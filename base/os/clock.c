#include "base/os/clock.h"

#include <limits.h>
#include <stdatomic.h>

#include "base/bytes.h"
#include "base/os/system.h"

#define UNSET INT64_MIN

enum {
    /* The lead is the system's time less the monotonic time. A smaller change in the lead is only
     * rounding, or a pause between the two readings. */
    JITTER_MS = 50,
    /* Time daemons step the clock back by up to this much. After such a step, our time runs at half
     * speed until the system's has caught up. So our time never goes back, and is right again
     * within ten minutes. */
    SLEW_MAX_MS = 5 * 60 * 1000,
};

/* There is no lock here, because a fork could leave one held. Threads that race have seen the same
 * jump, so at worst they prolong the doubt. The two moments are on the monotonic clock. */
static struct {
    /* The lead in use, the lead before the last jump forwards, and a new lead that is in doubt. */
    _Atomic int64_t believed, former, doubted;
    _Atomic int64_t confirmed_at; /* When a reading last showed the believed lead. */
    _Atomic int64_t doubted_at;   /* When a reading first showed the doubted lead. */
} leads = {UNSET, UNSET, UNSET, 0, 0};

static atomic_uint watchers;

static bool is_near(int64_t lead, int64_t other)
{
    return other != UNSET && lead - other <= JITTER_MS && other - lead <= JITTER_MS;
}

static bool forward_jump_has_lasted(int64_t lead, int64_t moment)
{
    if (is_near(lead, leads.doubted))
        return moment - leads.doubted_at >= CLOCK_PROBATION_MS;
    leads.doubted_at = moment;
    leads.doubted = lead;
    return false;
}

/* Returns the lead to use after a jump back. Unless the clock is watched, the period of doubt
 * counts from the last good reading. Otherwise a program that seldom reads the clock would treat an
 * old correction as a new one. */
static int64_t lead_after_setback(int64_t believed, int64_t lead, int64_t moment)
{
    const int64_t doubted = leads.doubted;
    if (watchers > 0 && (doubted == UNSET || doubted > believed)) {
        leads.confirmed_at = moment;
        leads.doubted = lead;
    }
    const int64_t overdue = moment - leads.confirmed_at - CLOCK_PROBATION_MS;
    if (overdue < 0)
        return believed;
    return believed - lead <= SLEW_MAX_MS ? MAX(believed - overdue / 2, lead) : lead;
}

static struct clock_reading reading_of(int64_t moment, int64_t later, int64_t earlier)
{
    return (struct clock_reading){(uint64_t)MAX(moment + later, 1),
                                  (uint64_t)MAX(moment + earlier, 1)};
}

/* This stores only when it must, so that the cache line stays in every core's cache. */
static struct clock_reading confirm(int64_t believed, int64_t lead, int64_t moment)
{
    while (lead > believed && is_near(lead, believed) &&
           !atomic_compare_exchange_weak(&leads.believed, &believed, lead))
        continue;
    if (moment - leads.confirmed_at > JITTER_MS)
        leads.confirmed_at = moment;
    if (leads.doubted != UNSET)
        leads.doubted = UNSET;
    lead = is_near(lead, believed) ? MAX(lead, believed) : lead;
    return reading_of(moment, lead, lead);
}

struct clock_reading clock_read(void)
{
    /* In this order, a pause between the two readings cannot inflate the lead. */
    const int64_t wall = (int64_t)os->wall_ms();
    const int64_t moment = (int64_t)(os->monotonic_ns() / NS_PER_MS);
    const int64_t lead = wall - moment;
    const int64_t believed = leads.believed;
    if (is_near(lead, believed))
        return confirm(believed, lead, moment);
    if (believed != UNSET && !is_near(lead, leads.former)) {
        if (lead > believed && !forward_jump_has_lasted(lead, moment))
            return reading_of(moment, lead, believed);
        const int64_t held = lead < believed ? lead_after_setback(believed, lead, moment) : lead;
        if (held > lead)
            return reading_of(moment, held, lead);
    }
    /* If a jump forwards is undone, the former lead is believed at once. That does not hold for a
     * jump back, since a second glitch could look the same as the first. */
    leads.former = lead > believed ? believed : UNSET;
    leads.confirmed_at = moment;
    leads.believed = lead;
    return confirm(lead, lead, moment);
}

/* A first reading at load time keeps a glitch at the first real call from being believed. */
__attribute__((constructor)) static void read_at_load(void)
{
    (void)clock_read();
}

void clock_await_certainty(void)
{
    enum { NAPS = 20 };
    for (unsigned nap = 0; nap <= NAPS; nap++) {
        const struct clock_reading reading = clock_read();
        if (reading.certain_ms == reading.now_ms || leads.doubted < leads.believed)
            return;
        os->sleep_ns(CLOCK_PROBATION_MS / NAPS * NS_PER_MS);
    }
}

void clock_watch(bool watching)
{
    atomic_fetch_add(&watchers, watching ? 1 : UINT_MAX);
}

void clock_reset(void)
{
    leads.believed = leads.former = leads.doubted = UNSET;
}
