/* Takes what is still readable out of a damaged table or log, for repair. It relies on nothing but
 * the frames themselves, each of which can be found and checked on its own. */
#ifndef REPAIR_SALVAGE_H
#define REPAIR_SALVAGE_H

#include "repair/damage_report.h"
#include "version/replay.h"

/* Whether the call that has just failed met bad bytes, or a page that the disk cannot read. */
static inline bool salvage_may_help(sks_status status)
{
    return status == SKS_CORRUPT || (status == SKS_IO_ERROR && errno == EIO);
}

/* Range deletes, with the memory of their keys. Starts zeroed. */
struct range_hoard {
    sks_buffer deletes; /* of struct range_delete */
    sks_buffer keys;    /* of sks_buffer */
};

/* Adds those of an intact table. */
sks_status range_hoard_add(struct range_hoard *hoard, const struct table *table);
void range_hoard_free(struct range_hoard *hoard);

/* Copies the table's intact blocks to a fresh output, and reports each stretch that is lost. */
sks_status salvage_table(uint64_t number, struct output *output, struct range_hoard *hoard,
                         struct findings *findings);

/* Replays every intact record of a log that is newer than what the replay has, and reports each
 * stretch that is lost. A torn tail with nothing after it is no loss. Unless `start_known`, a
 * replay at sequence 0 may begin with any record. */
sks_status salvage_log(const struct manifest_log *entry, bool start_known, struct replay *replay,
                       struct findings *findings);

#endif
