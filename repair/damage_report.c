#include "repair/damage_report.h"

void damage_report_add(struct damage_report *damage_report, const struct range *at_risk)
{
    struct failure failure;
    sks_damage damage = {
        damage_report->file, error_offset(), failure.message, at_risk != NULL, {0}, {0}};
    failure_keep(&failure, SKS_CORRUPT);
    if (damage_report->count++ == 0)
        damage_report->first = failure;
    if (at_risk != NULL) {
        damage.first = at_risk->from;
        damage.last = at_risk->to;
    }
    if (damage_report->report != NULL)
        damage_report->report(damage_report->context, &damage);
    failure_raise(&failure); /* the callback may have called the library */
}

void damage_report_add_named(struct damage_report *damage_report, const struct directory *directory,
                             const char *name, const struct range *at_risk)
{
    struct file_path path;
    damage_report->file = folder_path(&directory->folder, name, &path);
    damage_report_add(damage_report, at_risk);
    damage_report->file = NULL;
}

sks_status damage_report_check_copy(struct damage_report *damage_report,
                                    const struct directory *directory, const struct survey *survey)
{
    struct manifest copy = {0};
    const sks_status status = survey->manifest_copy ? manifest_read_copy(directory, &copy) : SKS_OK;
    manifest_free(&copy);
    if (status != SKS_CORRUPT)
        return status;
    damage_report_add_named(damage_report, directory, MANIFEST_COPY_NAME, NULL);
    return SKS_OK;
}
