/* The live snapshots, which tell flushes and compactions what they must keep (retention.h). A
 * snapshot holds on to no table: superversion.h says what does. */
#ifndef VERSION_SNAPSHOTS_H
#define VERSION_SNAPSHOTS_H

#include "base/os/mutex.h"
#include "version/retention.h"
#include "version/sequencer.h"

struct snapshot {
    uint64_t sequence, time_ms;
    /* What has expired by this time is absent for this snapshot and all later ones. It is earlier
     * than `time_ms` only where the clock has jumped. */
    uint64_t certain_ms;
    bool in_doubt; /* whether `time_ms` was, when it was made */
    struct snapshot *older, *newer;
};

struct snapshots {
    const struct sequencer *sequencer;
    struct mutex mutex;
    struct snapshot ring; /* its `newer` is the oldest snapshot; under `mutex` */
    _Atomic size_t count;
};

void snapshots_init(struct snapshots *snapshots, const struct sequencer *sequencer);

/* Fills in the snapshot and lists it. */
void snapshots_add(struct snapshots *snapshots, struct snapshot *snapshot);
void snapshots_remove(struct snapshots *snapshots, struct snapshot *snapshot);

/* The oldest snapshot, or one of this moment: no reader, now or later, is behind it. */
struct snapshot snapshots_oldest(struct snapshots *snapshots);

/* Every snapshot and this moment. The sequences lie in `storage`. */
sks_status snapshots_horizon(struct snapshots *snapshots, struct numbers *storage,
                             struct horizon *horizon);

#endif
