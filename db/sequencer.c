#include "db/sequencer.h"

#include <sched.h>

#include "base/mutex.h"
#include "base/system.h"

/* An insert takes about a microsecond. A longer wait means that its thread has lost its core. */
enum { SPINS = 200, YIELDS = 2 };

struct parked {
    uint64_t first, last;
    bool published;
    pthread_cond_t woken;
    struct parked *next;
};

void sequencer_init(struct sequencer *sequencer)
{
    *sequencer = (struct sequencer){0};
    mutex_init(&sequencer->mutex);
}

void sequencer_reset(struct sequencer *sequencer, uint64_t sequence)
{
    atomic_store(&sequencer->visible, sequence);
}

static bool comes_soon(const struct sequencer *sequencer, uint64_t sequence)
{
    for (unsigned tries = 0; sequencer_visible(sequencer) < sequence; tries++) {
        if (tries == SPINS + YIELDS)
            return false;
        if (tries < SPINS)
            spin_pause();
        else
            (void)sched_yield(); /* it cannot fail on Linux */
    }
    return true;
}

/* Publishes for the parked writers whose turn has come. Under the mutex. */
static void publish_parked(struct sequencer *sequencer)
{
    while (sequencer->parked != NULL &&
           sequencer->parked->first == sequencer_visible(sequencer) + 1) {
        struct parked *writer = sequencer->parked;
        sequencer->parked = writer->next;
        atomic_fetch_sub(&sequencer->parked_count, 1);
        atomic_store(&sequencer->visible, writer->last);
        writer->published = true;
        condition_wake(&writer->woken);
    }
}

static void park(struct sequencer *sequencer, uint64_t first, uint64_t last)
{
    struct parked self = {first, last, false, PTHREAD_COND_INITIALIZER, NULL};
    mutex_lock(&sequencer->mutex);
    struct parked **link = &sequencer->parked;
    while (*link != NULL && (*link)->first < first)
        link = &(*link)->next;
    self.next = *link;
    *link = &self;
    /* Sequentially consistent, like the two steps in sequencer_publish(): either the writer before
     * us sees that we are parked, or we see that it has published. */
    atomic_fetch_add(&sequencer->parked_count, 1);
    publish_parked(sequencer);
    while (!self.published)
        condition_wait(&self.woken, &sequencer->mutex);
    mutex_unlock(&sequencer->mutex);
    must_succeed(pthread_cond_destroy(&self.woken));
}

void sequencer_publish(struct sequencer *sequencer, uint64_t first, uint64_t last)
{
    if (!comes_soon(sequencer, first - 1)) {
        park(sequencer, first, last);
        return;
    }
    atomic_store(&sequencer->visible, last);
    if (atomic_load(&sequencer->parked_count) > 0) {
        mutex_lock(&sequencer->mutex);
        publish_parked(sequencer);
        mutex_unlock(&sequencer->mutex);
    }
}

void sequencer_await(const struct sequencer *sequencer, uint64_t sequence)
{
    while (!comes_soon(sequencer, sequence))
        os->sleep_ns(50000);
}
