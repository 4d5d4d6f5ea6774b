#include "tests/faults/harm.h"

#include <stdio.h>

#include "base/hash.h"
#include "base/numbers.h"
#include "tests/faults/chance.h"
#include "tests/faults/mount.h"
#include "tests/faults/verdict.h"
#include "version/manifest.h"

/* Harm done to a database, and what its repair must and may do. */
struct harm {
    char name[DISK_NAME_SIZE];
    bool set_aside; /* the file must be kept */
    bool loses_data;
    bool revives; /* with no manifest at all, deleted keys and failed loads may come back from files
                     that were on their way out */
    bool at_risk[KEYS];
};

static void note_risk(void *context, const sks_damage *damage)
{
    struct harm *harm = context;
    for (unsigned key = 0; key < KEYS && damage->keys_at_risk; key++)
        harm->at_risk[key] |=
            (damage->first.data == NULL || slice_compare(damage->first, key_bytes(key)) <= 0) &&
            (damage->last.data == NULL || slice_compare(key_bytes(key), damage->last) <= 0);
}

bool disk_has_leftovers(struct disk *disk)
{
    struct directory directory;
    struct listing listing = {0};
    struct manifest manifest = {0};
    mount_disk(disk, NULL);
    if (verdict_ok(directory_init(&directory, NULL), "taking the options") &&
        verdict_ok(folder_open(&directory.folder, DB_PATH, false), "finding the database") &&
        verdict_ok(directory_list(&directory, &listing), "listing the database"))
        verdict_ok(manifest_read(&directory, &manifest), "reading the manifest");
    const size_t listed = manifest.logs.count + manifest.tables.count;
    const size_t found = listing.numbers[FILE_LOG].count + listing.numbers[FILE_TABLE].count;
    manifest_free(&manifest);
    listing_free(&listing);
    directory_free(&directory);
    return found > listed;
}

void disk_check_manifest_copy(struct disk *disk)
{
    struct directory directory;
    struct listing listing = {0};
    struct manifest copy = {0};
    struct numbers listed = {0};
    mount_disk(disk, NULL);
    if (verdict_ok(directory_init(&directory, NULL), "taking the options") &&
        folder_open(&directory.folder, DB_PATH, false) == SKS_OK &&
        verdict_ok(directory_list(&directory, &listing), "listing the database") &&
        listing.manifest_copy &&
        verdict_ok(manifest_read_copy(&directory, &copy), "reading the copy"))
        for (enum file_kind kind = FILE_LOG; kind <= FILE_TABLE; kind++) {
            verdict_ok(manifest_numbers(&copy, kind, &listed), "listing the copy");
            for (size_t i = 0; i < listed.count; i++)
                if (!numbers_contain(&listing.numbers[kind], listed.items[i]))
                    verdict_fail("a file was removed that the manifest's copy lists");
        }
    ARRAY_FREE(&listed);
    manifest_free(&copy);
    listing_free(&listing);
    directory_free(&directory);
}

/* The first log or table at or after a place in the disk's list of names, or NULL. */
static const char *find_data(const struct disk *disk, size_t start)
{
    const size_t directory = disk_find(disk, DB_PATH).node;
    for (size_t i = 0; i < disk->visible.count; i++) {
        const struct entry *entry = &disk->visible.items[(start + i) % disk->visible.count];
        if (entry->directory == directory && entry->name[0] == '0')
            return entry->name;
    }
    return NULL;
}

bool disk_holds_data(const struct disk *disk)
{
    return find_data(disk, 0) != NULL;
}

struct manifest_digest {
    uint64_t durable_part; /* A hash of the part that is known to be durable, or 0 if damaged. */
    uint64_t next_number;
};

static struct manifest_digest inspect_manifest(struct disk *disk)
{
    struct directory directory;
    struct manifest manifest = {0};
    struct manifest_digest found = {0};
    mount_read_only(disk);
    if (verdict_ok(directory_init(&directory, NULL), "taking the options") &&
        folder_open(&directory.folder, DB_PATH, false) == SKS_OK &&
        manifest_read(&directory, &manifest) == SKS_OK) {
        const size_t size = MAX(manifest.file.durable_size, manifest.file.records_start);
        found.durable_part = hash_bytes(slice_of(manifest.file.bytes.data, size));
        found.next_number = manifest.next_number;
    }
    manifest_free(&manifest);
    directory_free(&directory);
    return found;
}

static void do_harm(struct inquiry *inquiry, struct disk *disk, struct harm *harm)
{
    uint64_t *random = &inquiry->random;
    const char *data = find_data(disk, below(random, disk->visible.count));
    harm->loses_data = data != NULL && one_in(random, 2);
    const bool loses_copy = !harm->loses_data && one_in(random, 3);
    harm->revives = loses_copy && disk_has_leftovers(disk);
    const struct manifest_digest before = inspect_manifest(disk);
    if (loses_copy)
        disk_lose_file(disk, MANIFEST_COPY_PATH);
    (void)snprintf(harm->name, sizeof harm->name, "%s", harm->loses_data ? data : MANIFEST_NAME);
    char path[2 * DISK_NAME_SIZE];
    (void)snprintf(path, sizeof path, DB_PATH "/%s", harm->name);
    bool removed = one_in(random, 3);
    if (!removed)
        (one_in(random, 3) ? disk_cut_file : disk_flip_bit)(disk, path, random);
    /* Nothing can reveal the loss of whole records along with their checkpoint and their copy. */
    const struct manifest_digest after = inspect_manifest(disk);
    removed |= loses_copy && after.durable_part == before.durable_part &&
               after.next_number < before.next_number;
    if (removed)
        disk_lose_file(disk, path);

    mount_read_only(disk);
    const bool noticed = sks_verify(DB_PATH, &inquiry->options, NULL, NULL) == SKS_CORRUPT;
    /* Not a log cut at a record, whose loss shows only in the next. */
    const bool is_log =
        strstr(harm->name, ".wal") != NULL ||
        strstr(harm->name, ".kept") != NULL; /* which may be a live one's second name yet */
    harm->set_aside = noticed && !removed && !is_log;
    /* Otherwise the file was not in use, or the harm passes for a torn tail. */
    if (!noticed && !harm->loses_data && (removed || after.durable_part != before.durable_part))
        verdict_fail("a verification missed the harm to the manifest");
    for (unsigned key = 0; key < KEYS; key++)
        harm->at_risk[key] = !noticed && is_log;
}

/* With the disk mounted, and the repair done. */
static bool read_repaired(struct inquiry *inquiry, const struct disk *disk, const struct harm *harm,
                          struct state *state)
{
    inquiry->crash_points++;
    char aside[2 * DISK_NAME_SIZE];
    (void)snprintf(aside, sizeof aside, DB_PATH "/damaged/%s", harm->name);
    if (harm->set_aside && disk_find(disk, aside).node == 0)
        return verdict_fail("the repair did not keep %s", aside);
    return verdict_ok(sks_verify(DB_PATH, &inquiry->options, NULL, NULL), "verifying a repair") &&
           crash_recover(inquiry, &(struct situation){.created = true}, state);
}

/* Unless writes were unsynced before it began, a repair's result outlives a loss of power. */
static void repair_again(struct inquiry *inquiry, struct disk *disk, bool all_synced,
                         const struct harm *harm, const struct state *expected)
{
    mount_disk(disk, NULL);
    if (!verdict_ok(sks_repair(DB_PATH, &inquiry->options, NULL, NULL), "a second repair"))
        return;
    struct disk *repaired =
        all_synced ? disk_after_power_loss(disk, &inquiry->random) : disk_after_kill(disk);
    struct state state;
    mount_disk(repaired, NULL);
    if (read_repaired(inquiry, repaired, harm, &state) && !state_equal(&state, expected))
        verdict_fail("a repair that was interrupted and run again gave another result");
    disk_destroy(repaired);
}

/* A repair keeps records beyond a hole, so it promises each key's value and not a prefix. */
static bool may_hold(const struct history *history, size_t floor, const struct harm *harm,
                     unsigned key, struct cell cell)
{
    return history_allows(history, floor, key, cell) ||
           ((harm->loses_data || harm->revives) && harm->at_risk[key]) ||
           (harm->revives && history_allows(history, floor, key, (struct cell){0}));
}

static void examine_repair(struct inquiry *inquiry, const struct crash *crash, struct harm *harm,
                           bool again)
{
    struct state state = {.cells = {{0}}};
    /* After a kill, a loss of power may change the result by taking unsynced writes. */
    sequels_begin(crash->disk, again, crash->killed ? 3 : 1, &inquiry->random);
    const sks_status status = sks_repair(DB_PATH, &inquiry->options, note_risk, harm);
    struct sequels next = sequels_end();
    if (verdict_ok(status, "a repair") && read_repaired(inquiry, crash->disk, harm, &state))
        for (unsigned key = 0; key < KEYS; key++)
            if (!may_hold(inquiry->history, crash->floor, harm, key, state.cells[key]))
                verdict_fail("after a %s and a repair of \"%s\", key %u has the stale value %u",
                             crash->killed ? "kill" : "loss of power", harm->name, key,
                             state.cells[key].value);
    for (size_t i = 0; i < next.count && verdict() == NULL; i++)
        repair_again(inquiry, next.disks[i], !crash->killed, harm, &state);
    sequels_free(&next);
}

void harm_examine(struct inquiry *inquiry, const struct crash *crash)
{
    struct crash harmed = *crash;
    struct harm harm = {0};
    harmed.disk = disk_after_kill(crash->disk);
    do_harm(inquiry, harmed.disk, &harm);
    examine_repair(inquiry, &harmed, &harm, one_in(&inquiry->random, inquiry->rarity));
    disk_destroy(harmed.disk);
}

void harm_examine_repair(struct inquiry *inquiry, const struct crash *crash)
{
    examine_repair(inquiry, crash, &(struct harm){.name = MANIFEST_NAME}, false);
}
