/* The list of live snapshots, from which flushes and compactions learn which revisions they must
 * keep (retention.h). A snapshot keeps no table alive; superversion.h explains what does. */
#ifndef VERSION_SNAPSHOTS_H
#define VERSION_SNAPSHOTS_H

#include "base/os/mutex.h"
#include "version/retention.h"
#include "version/sequencer.h"

struct snapshot {
    uint64_t sequence, time_ms;
    /* An entry that has expired by this time is absent for this snapshot and for all later ones.
     * The time is earlier than `time_ms` only if the clock has jumped. */
    uint64_t certain_ms;
    bool in_doubt; /* Whether the snapshot was taken during an unconfirmed clock jump. */
    struct snapshot *older, *newer;
};

struct snapshots {
    const struct sequencer *sequencer;
    struct mutex mutex;
    /* The head of a circular list, which `mutex` guards. The head's `newer` is the oldest
     * snapshot. */
    struct snapshot ring;
    _Atomic size_t count;
};

void snapshots_init(struct snapshots *snapshots, const struct sequencer *sequencer);

/* Fills in a snapshot of the present moment, and adds it to the list. */
void snapshots_add(struct snapshots *snapshots, struct snapshot *snapshot);
void snapshots_remove(struct snapshots *snapshots, struct snapshot *snapshot);

/* Returns the oldest snapshot, or a snapshot of the present moment if there is none. No present or
 * future reader is older. */
struct snapshot snapshots_oldest(struct snapshots *snapshots);

/* Builds the horizon of every snapshot and the present moment. The horizon's sequence numbers are
 * stored in `storage`. */
sks_status snapshots_horizon(struct snapshots *snapshots, struct numbers *storage,
                             struct horizon *horizon);

#endif
