#include "tests/faults/crash.h"

#include "tests/faults/chance.h"
#include "tests/faults/heap.h"
#include "tests/faults/mount.h"
#include "tests/faults/verdict.h"

struct crash crash_now(const struct disk *disk, bool killed, const struct history *history,
                       const struct situation *situation, uint64_t *random)
{
    return (struct crash){killed ? disk_after_kill(disk) : disk_after_power_loss(disk, random),
                          killed, killed ? history->returned : history->durable, history->durable,
                          *situation};
}

bool crash_recover(const struct inquiry *inquiry, const struct situation *situation,
                   struct state *state)
{
    sks_options options = inquiry->options;
    options.create_if_missing = !situation->created;
    sks_db *db;
    if (!verdict_ok(sks_open(DB_PATH, &options, &db), "opening after a crash"))
        return false;
    const bool read = verdict_ok(state_read(db, state), "reading after a crash");
    return verdict_ok(sks_close(db), "closing after a crash") && read;
}

static struct collection {
    struct disk *source;
    bool wanted;
    unsigned kills;
    uint64_t *random;
    struct sequels sequels;
} collection;

static int collect(unsigned call)
{
    struct sequels *sequels = &collection.sequels;
    if (!collection.wanted || (call & CALL_CHANGES) == 0)
        return 0;
    sequels->disks = heap_resize(sequels->disks, (sequels->count + 1) * sizeof(struct disk *));
    sequels->disks[sequels->count++] =
        below(collection.random, 3) < collection.kills
            ? disk_after_kill(collection.source)
            : disk_after_power_loss(collection.source, collection.random);
    return 0;
}

void sequels_begin(struct disk *disk, bool wanted, unsigned kills, uint64_t *random)
{
    collection = (struct collection){disk, wanted, kills, random, {0}};
    mount_disk(disk, collect);
}

struct sequels sequels_end(void)
{
    collect(CALL_CHANGES);
    mount_disk(collection.source, NULL);
    return collection.sequels;
}

void sequels_free(struct sequels *sequels)
{
    for (size_t i = 0; i < sequels->count; i++)
        disk_destroy(sequels->disks[i]);
    heap_free(sequels->disks);
}
