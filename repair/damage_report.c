#include "repair/damage_report.h"

#include <stdio.h>
#include <string.h>

void damage_report_add(struct damage_report *damage_report, const struct range *at_risk)
{
    const struct error error = *error_latest();
    assert(error.file[0] != '\0');
    char path[FILENAME_MAX + ERROR_FILE_SIZE];
    (void)snprintf(path, sizeof path, "%s/%s", damage_report->directory->folder.path, error.file);
    char message[ERROR_MESSAGE_SIZE];
    memcpy(message, error.message, sizeof message);
    if (damage_report->is_repairing)
        message[strlen(message) - error.advice_size] = '\0';
    sks_damage damage = {path, error.offset, message, at_risk != NULL, {0}, {0}};
    if (damage_report->count++ == 0)
        failure_keep(&damage_report->first, SKS_CORRUPT);
    if (at_risk != NULL) {
        damage.first = at_risk->from;
        damage.last = at_risk->to;
    }
    if (damage_report->report != NULL)
        damage_report->report(damage_report->context, &damage);
    error_restore(&error); /* The callback may have called the library. */
}

sks_status damage_report_check_copy(struct damage_report *damage_report,
                                    const struct listing *listing)
{
    struct manifest copy = {0};
    const sks_status status =
        listing->manifest_copy ? manifest_read_copy(damage_report->directory, &copy) : SKS_OK;
    manifest_free(&copy);
    if (status != SKS_CORRUPT)
        return status;
    damage_report_add(damage_report, NULL);
    return SKS_OK;
}
