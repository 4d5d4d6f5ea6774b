#include "tests/faults/aftermath.h"

#include "tests/faults/chance.h"
#include "tests/faults/harm.h"
#include "tests/faults/mount.h"
#include "tests/faults/verdict.h"

static sks_status peek(const struct inquiry *inquiry, const char *path, struct state *state)
{
    sks_options options = inquiry->options;
    options.read_only = true;
    sks_db *db;
    TRY(sks_open(path, &options, &db));
    const sks_status status = state_read(db, state);
    verdict_ok(sks_close(db), "closing a reader");
    return status;
}

static void examine_backup(struct inquiry *inquiry, const struct situation *situation)
{
    struct state state;
    sks_status status = peek(inquiry, BACKUP_PATH, &state);
    if (status == SKS_CORRUPT && situation->backup == BACKUP_BEGUN &&
        sks_repair(BACKUP_PATH, &inquiry->options, NULL, NULL) == SKS_OK)
        verdict_fail("a repair took an unfinished backup for a database");
    if (situation->backup == BACKUP_DESTROYED && status != SKS_NO_DATABASE)
        verdict_fail("a destroyed database came back");
    if (situation->backup != BACKUP_DONE && (status == SKS_NO_DATABASE || status == SKS_CORRUPT))
        return;
    if (verdict_ok(status, "reading the backup"))
        history_find(inquiry->history, situation->backup_floor, &state, "the backup", NULL);
}

static void examine_as_reader(struct inquiry *inquiry, const struct crash *crash)
{
    struct state state;
    mount_read_only(crash->disk);
    verdict_ok(sks_verify(DB_PATH, &inquiry->options, NULL, NULL), "verifying after a crash");
    if (verdict_ok(peek(inquiry, DB_PATH, &state), "a read-only open after a crash"))
        history_find(inquiry->history, crash->floor, &state, "a reader after a crash", NULL);
}

static void examine_recovery(struct inquiry *inquiry, const struct crash *crash, bool again)
{
    struct state state;
    size_t found = 0;
    inquiry->crash_points++;
    disk_check_manifest_copy(crash->disk);
    sequels_begin(crash->disk, again, 0, &inquiry->random);
    if (crash_recover(inquiry, &crash->situation, &state))
        history_find(inquiry->history, crash->floor, &state,
                     crash->killed ? "recovery from a kill" : "recovery from a loss of power",
                     &found);
    struct sequels next = sequels_end();
    for (size_t i = 0; i < next.count; i++) {
        const bool closed = i + 1 == next.count;
        const struct crash sequel = {next.disks[i], .floor = closed ? found : crash->durable,
                                     .situation = crash->situation};
        if (verdict() == NULL)
            examine_recovery(inquiry, &sequel, false);
    }
    sequels_free(&next);
}

void aftermath_examine(struct inquiry *inquiry, const struct crash *crash)
{
    const struct situation *situation = &crash->situation;
    mount_disk(crash->disk, NULL);
    if (situation->backup != BACKUP_NONE)
        examine_backup(inquiry, situation);
    if (situation->manifest_lost) {
        harm_examine_repair(inquiry, crash);
    } else {
        if (situation->created && one_in(&inquiry->random, 8))
            examine_as_reader(inquiry, crash);
        if (situation->created && disk_holds_data(crash->disk) &&
            one_in(&inquiry->random, inquiry->rarity))
            harm_examine(inquiry, crash);
        examine_recovery(inquiry, crash, one_in(&inquiry->random, inquiry->rarity));
    }
    disk_destroy(crash->disk);
}
