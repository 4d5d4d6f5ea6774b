#include "version/sequencer.h"

#include "base/os/mutex.h"
#include "base/os/system.h"

/* An insert takes about a microsecond. A longer wait means that the inserting thread has been
 * descheduled. */
enum { SPINS = 150 };

/* A writer that has left its commit for an earlier writer to publish. */
struct parked {
    uint64_t first, last;
    struct condition *woken; /* Set if the writer has gone to sleep. */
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

static bool spin_until_visible(const struct sequencer *sequencer, uint64_t sequence)
{
    for (unsigned spins = 0; sequencer_visible(sequencer) < sequence; spins++) {
        if (spins == SPINS)
            return false;
        spin_pause();
    }
    return true;
}

/* Publishes the commits of the parked writers whose turn has come. */
static void publish_parked(struct sequencer *sequencer) REQUIRES(sequencer->mutex)
{
    assert_locked(&sequencer->mutex);
    while (sequencer->parked != NULL &&
           sequencer->parked->first == sequencer_visible(sequencer) + 1) {
        /* The writer may return as soon as its commit is visible. */
        const struct parked writer = *sequencer->parked;
        sequencer->parked = writer.next;
        atomic_fetch_sub(&sequencer->parked_count, 1);
        atomic_store(&sequencer->visible, writer.last);
        if (writer.woken != NULL)
            condition_wake(writer.woken);
    }
}

static void sleep_until_published(struct sequencer *sequencer, struct parked *self)
{
    struct condition woken = CONDITION_INITIALIZER;
    mutex_lock(&sequencer->mutex);
    self->woken = &woken;
    while (sequencer_visible(sequencer) < self->last)
        condition_wait(&woken, &sequencer->mutex);
    self->woken = NULL;
    mutex_unlock(&sequencer->mutex);
    condition_destroy(&woken);
}

static void park(struct sequencer *sequencer, uint64_t first, uint64_t last)
{
    struct parked self = {first, last, NULL, NULL};
    mutex_lock_briefly(&sequencer->mutex);
    struct parked **link = &sequencer->parked;
    while (*link != NULL && (*link)->first < first)
        link = &(*link)->next;
    self.next = *link;
    *link = &self;
    /* This increment is sequentially consistent, like the two steps in sequencer_publish(). So
     * either the previous writer sees that this writer is parked, or this writer sees that the
     * previous one has published. */
    atomic_fetch_add(&sequencer->parked_count, 1);
    publish_parked(sequencer);
    mutex_unlock(&sequencer->mutex);
    for (unsigned yields = 0; sequencer_visible(sequencer) < last; yields++) {
        if (yields < YIELDS_BEFORE_SLEEP)
            yield_core();
        else
            sleep_until_published(sequencer, &self);
    }
}

void sequencer_publish(struct sequencer *sequencer, uint64_t first, uint64_t last)
{
    assert(sequencer_visible(sequencer) < first && first <= last);
    if (!spin_until_visible(sequencer, first - 1)) {
        park(sequencer, first, last);
        return;
    }
    atomic_store(&sequencer->visible, last);
    if (atomic_load(&sequencer->parked_count) > 0) {
        mutex_lock_briefly(&sequencer->mutex);
        publish_parked(sequencer);
        mutex_unlock(&sequencer->mutex);
    }
}

void sequencer_await(const struct sequencer *sequencer, uint64_t sequence)
{
    for (unsigned yields = 0; !spin_until_visible(sequencer, sequence); yields++) {
        if (yields < YIELDS_BEFORE_SLEEP)
            yield_core();
        else
            os->sleep_ns(50000);
    }
}
