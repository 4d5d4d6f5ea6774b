#include "version/snapshots.h"

#include "base/os/clock.h"
#include "base/os/mutex.h"

void snapshots_init(struct snapshots *snapshots, const struct sequencer *sequencer)
{
    *snapshots = (struct snapshots){.sequencer = sequencer,
                                    .ring = {.older = &snapshots->ring, .newer = &snapshots->ring}};
    mutex_init(&snapshots->mutex);
}

/* The caller holds the mutex, which keeps the list sorted by sequence number. */
static struct snapshot snapshot_of_now(const struct snapshots *snapshots) REQUIRES(snapshots->mutex)
{
    assert_locked(&snapshots->mutex);
    /* The clock is read first, as handle_pin() explains. */
    const struct clock_reading clock = clock_read();
    return (struct snapshot){.sequence = sequencer_visible(snapshots->sequencer),
                             .time_ms = clock.now_ms,
                             .certain_ms = clock.certain_ms,
                             .in_doubt = clock.certain_ms != clock.now_ms};
}

static struct snapshot find_oldest(const struct snapshots *snapshots, struct snapshot now)
    REQUIRES(snapshots->mutex)
{
    assert_locked(&snapshots->mutex);
    struct snapshot oldest = snapshots->count > 0 ? *snapshots->ring.newer : now;
    oldest.certain_ms = MIN(oldest.certain_ms, now.certain_ms);
    return oldest;
}

void snapshots_add(struct snapshots *snapshots, struct snapshot *snapshot)
{
    mutex_lock(&snapshots->mutex);
    *snapshot = snapshot_of_now(snapshots);
    snapshot->newer = &snapshots->ring;
    snapshot->older = snapshots->ring.older;
    snapshot->older->newer = snapshot->newer->older = snapshot;
    for (struct snapshot *at = snapshot->older;
         at != &snapshots->ring && at->certain_ms > snapshot->certain_ms; at = at->older)
        at->certain_ms = snapshot->certain_ms;
    snapshots->count++;
    mutex_unlock(&snapshots->mutex);
}

void snapshots_remove(struct snapshots *snapshots, struct snapshot *snapshot)
{
    mutex_lock(&snapshots->mutex);
    snapshot->older->newer = snapshot->newer;
    snapshot->newer->older = snapshot->older;
    assert(snapshots->count > 0);
    snapshots->count--;
    mutex_unlock(&snapshots->mutex);
}

struct snapshot snapshots_oldest(struct snapshots *snapshots)
{
    mutex_lock(&snapshots->mutex);
    const struct snapshot oldest = find_oldest(snapshots, snapshot_of_now(snapshots));
    mutex_unlock(&snapshots->mutex);
    return oldest;
}

sks_status snapshots_horizon(struct snapshots *snapshots, struct numbers *storage,
                             struct horizon *horizon)
{
    mutex_lock(&snapshots->mutex);
    const sks_status status = ARRAY_RESERVE(storage, snapshots->count + 1);
    if (status == SKS_OK) {
        const struct snapshot now = snapshot_of_now(snapshots);
        uint64_t *sequences = storage->items;
        *horizon = (struct horizon){sequences, 0, find_oldest(snapshots, now).certain_ms};
        for (const struct snapshot *at = snapshots->ring.newer; at != &snapshots->ring;
             at = at->newer)
            sequences[horizon->count++] = at->sequence;
        sequences[horizon->count++] = now.sequence;
    }
    mutex_unlock(&snapshots->mutex);
    return status;
}
