#include "repair/damage_report.h"

void findings_add(struct findings *findings, const struct range *at_risk)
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
    failure_raise(&failure); /* the callback may have called the library */
}

void findings_add_named(struct findings *findings, const struct directory *directory,
                        const char *name)
{
    struct file_path path;
    findings->file = folder_path(&directory->folder, name, &path);
    findings_add(findings, NULL);
    findings->file = NULL;
}

sks_status findings_check_copy(struct findings *findings, const struct directory *directory,
                               const struct survey *survey)
{
    struct manifest copy = {0};
    const sks_status status = survey->manifest_copy ? manifest_read_copy(directory, &copy) : SKS_OK;
    manifest_free(&copy);
    if (status != SKS_CORRUPT)
        return status;
    findings_add_named(findings, directory, MANIFEST_COPY_NAME);
    return SKS_OK;
}
