/* Writes the entries that survive a repair: the newest revision of each key, unless that revision
 * is deleted or its large value is lost. */
#ifndef REPAIR_SURVIVORS_H
#define REPAIR_SURVIVORS_H

#include "iter/merge.h"
#include "iter/range_tombstones.h"
#include "repair/damage_report.h"
#include "repair/values.h"

struct survivors {
    /* Everything that the repair could read. */
    struct merge *merge;
    const struct tombstone_set *ranges;
    struct value_sources *values;
    bool manifest_lost;

    struct run_writer *output;
    struct value_writer *value_output;
    struct damage_report *damage_report; /* Hears of each key whose large value is lost. */
    struct progress *progress;
};

/* Writes all the entries, and finishes both outputs. */
sks_status survivors_write(const struct survivors *survivors);

#endif
