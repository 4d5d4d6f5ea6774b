#include "db/snapshots.h"

#include "base/clock.h"
#include "base/mutex.h"

void snapshots_init(struct snapshots *snapshots, const struct sequencer *sequencer)
{
    *snapshots = (struct snapshots){.sequencer = sequencer,
                                    .ring = {.older = &snapshots->ring, .newer = &snapshots->ring}};
    mutex_init(&snapshots->mutex);
}

/* Under the mutex, so that the ring is in the order of both sequence and time. */
static struct snapshot present(const struct snapshots *snapshots)
{
    const uint64_t time_ms = clock_now_ms(); /* first, as handle_pin() explains */
    return (struct snapshot){sequencer_visible(snapshots->sequencer), time_ms, NULL, NULL};
}

void snapshots_add(struct snapshots *snapshots, struct snapshot *snapshot)
{
    mutex_lock(&snapshots->mutex);
    *snapshot = present(snapshots);
    snapshot->newer = &snapshots->ring;
    snapshot->older = snapshots->ring.older;
    snapshot->older->newer = snapshot->newer->older = snapshot;
    snapshots->count++;
    mutex_unlock(&snapshots->mutex);
}

void snapshots_remove(struct snapshots *snapshots, struct snapshot *snapshot)
{
    mutex_lock(&snapshots->mutex);
    snapshot->older->newer = snapshot->newer;
    snapshot->newer->older = snapshot->older;
    snapshots->count--;
    mutex_unlock(&snapshots->mutex);
}

struct snapshot snapshots_oldest(struct snapshots *snapshots)
{
    mutex_lock(&snapshots->mutex);
    const struct snapshot oldest =
        snapshots->count > 0 ? *snapshots->ring.newer : present(snapshots);
    mutex_unlock(&snapshots->mutex);
    return oldest;
}

sks_status snapshots_horizon(struct snapshots *snapshots, sks_buffer *storage,
                             struct horizon *horizon)
{
    mutex_lock(&snapshots->mutex);
    const sks_status status = buffer_resize(storage, (snapshots->count + 1) * sizeof(uint64_t));
    if (status == SKS_OK) {
        const struct snapshot now = present(snapshots);
        uint64_t *sequences = storage->data;
        *horizon = (struct horizon){sequences, 0, now.time_ms};
        for (const struct snapshot *at = snapshots->ring.newer; at != &snapshots->ring;
             at = at->newer) {
            sequences[horizon->count++] = at->sequence;
            horizon->time_ms = MIN(horizon->time_ms, at->time_ms);
        }
        sequences[horizon->count++] = now.sequence;
    }
    mutex_unlock(&snapshots->mutex);
    return status;
}
