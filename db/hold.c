#include "db/hold.h"

#include "base/os/system.h"
#include "base/os/thread.h"

void hold_init(struct hold *hold)
{
    *hold = (struct hold){.serving = 1, .next_ticket = 1};
    condition_init(&hold->changed);
}

static void end_hold(struct hold *hold)
{
    hold->until_ns = 0;
    hold->serving++;
    condition_wake(&hold->changed);
}

/* Returns the time that the present hold has left, or 0. A hold that has run out is ended. */
static uint64_t time_left_ns(struct hold *hold)
{
    if (hold->until_ns == 0)
        return 0;
    const uint64_t now_ns = os->monotonic_ns();
    if (now_ns < hold->until_ns)
        return hold->until_ns - now_ns;
    end_hold(hold);
    return 0;
}

/* The holder's thread would wait for itself. */
static sks_status refuse_holder(struct hold *hold)
{
    if (time_left_ns(hold) == 0 || hold->thread != thread_number())
        return SKS_OK;
    return FAIL(SKS_INVALID, "this thread's transaction is holding the database's writers off; "
                             "write through that transaction, and not to the database");
}

sks_status hold_take(struct hold *hold, struct mutex *mutex, uint64_t limit_ns, uint64_t *ticket)
{
    TRY(refuse_holder(hold));
    *ticket = hold->next_ticket++;
    for (;;) {
        const uint64_t left_ns = time_left_ns(hold);
        if (hold->serving == *ticket && hold->waiting_writers == 0)
            break;
        if (left_ns > 0)
            condition_wait_at_most(&hold->changed, mutex, left_ns);
        else
            condition_wait(&hold->changed, mutex);
    }
    hold->until_ns = os->monotonic_ns() + limit_ns;
    hold->thread = thread_number();
    condition_wake(&hold->changed); /* The later holders now have a time to wait for. */
    for (uint64_t left_ns; hold->delayed_writers > 0 && (left_ns = time_left_ns(hold)) > 0 &&
                           hold->serving == *ticket;)
        condition_wait_at_most(&hold->changed, mutex, left_ns);
    return SKS_OK;
}

bool hold_lasts(struct hold *hold, uint64_t ticket)
{
    return time_left_ns(hold) > 0 && hold->serving == ticket;
}

void hold_release(struct hold *hold, uint64_t ticket)
{
    if (hold_lasts(hold, ticket))
        end_hold(hold);
}

sks_status hold_pass(struct hold *hold, struct mutex *mutex, uint64_t ticket, bool may_wait)
{
    if (time_left_ns(hold) == 0 || hold->serving == ticket)
        return SKS_OK;
    TRY(refuse_holder(hold));
    if (!may_wait)
        return SKS_WOULD_WAIT;
    hold->waiting_writers++;
    for (uint64_t left_ns; (left_ns = time_left_ns(hold)) > 0;)
        condition_wait_at_most(&hold->changed, mutex, left_ns);
    if (--hold->waiting_writers == 0)
        condition_wake(&hold->changed);
    return SKS_OK;
}

void hold_begin_delay(struct hold *hold)
{
    hold->delayed_writers++;
}

void hold_end_delay(struct hold *hold)
{
    assert(hold->delayed_writers > 0);
    if (--hold->delayed_writers == 0 && hold->until_ns != 0)
        condition_wake(&hold->changed);
}
