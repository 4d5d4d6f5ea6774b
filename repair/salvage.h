/* Salvage takes what is still readable out of a damaged table or log, for repair. It relies on
 * nothing but the frames, each of which can be found and checked on its own. */
#ifndef REPAIR_SALVAGE_H
#define REPAIR_SALVAGE_H

#include "repair/damage_report.h"
#include "version/replay.h"

/* Returns whether the call that has just failed met damaged bytes or a page that the disk cannot
 * read. */
static inline bool salvage_may_help(sks_status status)
{
    return status == SKS_CORRUPT || failed_on_bad_page(status);
}

/* A list of range tombstones that owns the memory of their keys. It starts zeroed. */
struct tombstone_store {
    struct tombstone_array tombstones;
    ARRAY(sks_buffer) keys;
};

/* Adds the range tombstones of an intact table. */
sks_status tombstone_store_add(struct tombstone_store *salvaged_ranges, const struct table *table);
void tombstone_store_free(struct tombstone_store *salvaged_ranges);

/* Copies the table's intact blocks to an unused output, and reports each range of keys that is
 * lost. */
sks_status salvage_table(uint64_t number, struct run_writer *output,
                         struct tombstone_store *salvaged_ranges,
                         struct damage_report *damage_report);

/* Replays every intact record of a log that is newer than what the replay already has, and reports
 * each part of the log that is lost. A torn tail with nothing after it is not a loss. Unless
 * `start_known` is set, a replay that is at sequence number 0 may begin with any record. */
sks_status salvage_log(const struct manifest_log *entry, bool start_known, struct replay *replay,
                       struct damage_report *damage_report);

#endif
