/* Tells the caller of sks_verify() or sks_repair() about damage. */
#ifndef REPAIR_DAMAGE_REPORT_H
#define REPAIR_DAMAGE_REPORT_H

#include "version/manifest.h"

struct damage_report {
    sks_damage_report report; /* or NULL */
    void *context;
    const char *file; /* that is being read */
    size_t count;
    struct failure first;
};

/* Reports this thread's failure as a fault in the current file. `at_risk`, if not NULL, has the
 * first and last keys that may have been lost. */
void damage_report_add(struct damage_report *damage_report, const struct range *at_risk);

/* The same for a fault in the file of this name. */
void damage_report_add_named(struct damage_report *damage_report, const struct directory *directory,
                             const char *name, const struct range *at_risk);

/* Reports a damaged copy of the manifest. A missing or older one is what a crash may leave. */
sks_status damage_report_check_copy(struct damage_report *damage_report,
                                    const struct directory *directory, const struct survey *survey);

#endif
