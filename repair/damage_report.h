/* Tells the caller of sks_verify() or sks_repair() about damage. */
#ifndef REPAIR_DAMAGE_REPORT_H
#define REPAIR_DAMAGE_REPORT_H

#include "version/manifest.h"

/* Set the first three fields and zero the rest. */
struct damage_report {
    const struct directory *directory;
    sks_damage_report report; /* or NULL */
    void *context;
    size_t count;
    struct failure first;
};

/* Reports this thread's latest error as a fault in the file that the error names. `at_risk`, if it
 * is not NULL, has the first and last keys that may have been lost. */
void damage_report_add(struct damage_report *damage_report, const struct range *at_risk);

/* Reports a damaged copy of the manifest. A missing or older one is what a crash may leave. */
sks_status damage_report_check_copy(struct damage_report *damage_report,
                                    const struct listing *listing);

#endif
