/* A damage report passes each finding of sks_verify() or sks_repair() to the caller's callback. */
#ifndef REPAIR_DAMAGE_REPORT_H
#define REPAIR_DAMAGE_REPORT_H

#include "version/manifest.h"

/* The caller sets the first four fields and zeroes the rest. */
struct damage_report {
    const struct directory *directory;
    sks_damage_report report; /* May be NULL. */
    void *context;
    bool is_repairing; /* If set, messages leave out the advice to run a repair. */
    size_t count;
    struct failure first;
};

/* Reports the calling thread's latest error as damage to the file that the error names. Unless
 * `at_risk` is NULL, it holds the first and the last key that may have been lost. */
void damage_report_add(struct damage_report *damage_report, const struct range *at_risk);

/* Reports the manifest's copy if the copy is damaged. A copy that is missing or older is not
 * reported, because a crash may leave it so. */
sks_status damage_report_check_copy(struct damage_report *damage_report,
                                    const struct listing *listing);

#endif
