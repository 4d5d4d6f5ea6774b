/* Tells the caller of sks_verify() or sks_repair() about damage. */
#ifndef DB_FINDINGS_H
#define DB_FINDINGS_H

#include "base/order.h"
#include "skipstone/db.h"

struct findings {
    sks_damage_report report; /* or NULL */
    void *context;
    const char *file; /* that is being read */
    size_t count;
    struct failure first;
};

/* Reports this thread's failure as a fault in the current file. `at_risk`, if not NULL, has the
 * first and last keys that may have been lost. */
static inline void findings_add(struct findings *findings, const struct range *at_risk)
{
    struct failure failure;
    sks_damage damage = {
        findings->file, error_offset(), failure.message, at_risk != NULL, {0}, {0}};
    failure_keep(&failure, SKS_CORRUPT);
    if (findings->count++ == 0)
        findings->first = failure;
    if (at_risk != NULL) {
        damage.first = at_risk->from;
        damage.last = at_risk->to;
    }
    if (findings->report != NULL)
        findings->report(findings->context, &damage);
}

#endif
