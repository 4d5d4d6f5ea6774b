/* Finds the files that a repair must read.
 *
 * Repair must not read files that were already obsolete, or deleted keys would come back. The
 * manifest says which files are live, or else its copy does. If both are lost, the live files are
 * inferred from each table's list of the files that it replaced.
 */
#ifndef REPAIR_LIVE_FILES_H
#define REPAIR_LIVE_FILES_H

#include "base/numbers.h"
#include "repair/damage_report.h"

/* The caller sets the directory, zeroes the rest, and then fills in the listing. */
struct live_files {
    struct directory *directory;
    struct listing listing;
    /* The live files are those that the manifest lists and that are not superseded. */
    struct manifest manifest;
    struct numbers superseded;
    bool manifest_lost; /* If so, `manifest` lists every file in the directory. */
};

/* Reports a damaged manifest, and sets aside the files that a doubtful manifest does not list. */
sks_status live_files_find(struct live_files *live, struct damage_report *damage_report);

void live_files_free(struct live_files *live);

#endif
