#include "tests/support/report.h"

#include "base/bytes.h"

static void copy_text(char *to, size_t room, sks_slice from)
{
    EXPECT(from.size < room, "a name or a key is too long");
    *slice_copy((uint8_t *)to, from) = 0;
}

static void keep(void *context, const sks_damage *damage)
{
    struct report *report = context;
    EXPECT(report->count < sizeof report->faults / sizeof *report->faults, "too many faults");
    EXPECT(strstr(damage->message, damage->file) != NULL, "\"%s\" does not name %s",
           damage->message, damage->file);
    struct fault *fault = &report->faults[report->count++];
    *fault = (struct fault){.offset = damage->offset, .keys_at_risk = damage->keys_at_risk};
    copy_text(fault->file, sizeof fault->file, sks_text(strrchr(damage->file, '/') + 1));
    copy_text(fault->first, sizeof fault->first, damage->first);
    copy_text(fault->last, sizeof fault->last, damage->last);
}

struct report verify_database(void)
{
    struct report report = {0};
    const sks_status status = sks_verify(scratch("db"), NULL, keep, &report);
    EXPECT_STATUS(status, report.count > 0 ? SKS_CORRUPT : SKS_OK);
    return report;
}

struct report repair_database(void)
{
    struct report report = {0};
    OK(sks_repair(scratch("db"), NULL, keep, &report));
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    return report;
}

bool report_names(const struct report *report, const char *file)
{
    for (size_t i = 0; i < report->count; i++)
        if (strcmp(report->faults[i].file, file) == 0)
            return true;
    return false;
}

bool report_has_risk(const struct report *report)
{
    for (size_t i = 0; i < report->count; i++)
        if (report->faults[i].keys_at_risk)
            return true;
    return false;
}

bool report_covers(const struct report *report, sks_slice key)
{
    for (size_t i = 0; i < report->count; i++) {
        const struct fault *fault = &report->faults[i];
        if (fault->keys_at_risk && slice_compare(sks_text(fault->first), key) <= 0 &&
            (fault->last[0] == 0 || slice_compare(key, sks_text(fault->last)) <= 0))
            return true;
    }
    return false;
}
