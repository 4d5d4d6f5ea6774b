/* verify and repair. */
#include "command.h"
#include "commands/database.h"
#include "commands/lock.h"
#include "commands/monitor.h"
#include "terminal/notation.h"

#include <inttypes.h>

typedef struct {
    bool hex;
    uint64_t faults, ranges_at_risk;
} findings;

static void report_keys_at_risk(const sks_damage *damage, bool hex)
{
    excerpt first = excerpt_of(damage->first, hex);
    excerpt last = excerpt_of(damage->last, hex);
    if (damage->first.data && damage->last.data)
        report("keys at risk: '%s' to '%s'", first.text, last.text);
    else if (damage->first.data)
        report("keys at risk: '%s' and all after it", first.text);
    else if (damage->last.data)
        report("keys at risk: all up to '%s'", last.text);
    else
        report("keys at risk: any");
}

static void report_damage(void *context, const sks_damage *damage)
{
    findings *found = context;
    found->faults++;
    report("%s", damage->message);
    if (damage->keys_at_risk) {
        found->ranges_at_risk++;
        report_keys_at_risk(damage, found->hex);
    }
}

static outcome run_verify(const arguments *given)
{
    const char *path = given->operands[0];
    sks_options options = database_options(given);
    findings found = {.hex = given->hex};
    if (database_check_path(path) != DONE || monitor_begin("verifying") != DONE)
        return FAILED;
    sks_status status = sks_verify(path, &options, report_damage, &found);
    if (status == SKS_CORRUPT && found.faults > 0)
        return report_failure("%s: %" PRIu64 " fault%s found", path, found.faults,
                              plural(found.faults));
    if (status == SKS_OK)
        report("%s: no damage found", path);
    return check(status);
}

static outcome run_repair(const arguments *given)
{
    const char *path = given->operands[0];
    sks_options options = database_options(given);
    findings found = {.hex = given->hex};
    outcome result = database_check_path(path);
    if (result == DONE)
        result = monitor_begin("repairing");
    if (result == DONE)
        result = lock_check(given, path, sks_repair(path, &options, report_damage, &found));
    if (result == STOPPED)
        report("%s: the repair was interrupted; run it again", path);
    if (result != DONE)
        return result;
    if (found.ranges_at_risk > 0)
        report("%s: repaired; the keys at risk may be missing or have an older value", path);
    else
        report("%s: repaired; no entries were found to be lost", path);
    return DONE;
}

const command verify_command = {
    .name = "verify",
    .usage = "DB",
    .summary = "check every byte for damage",
    .details = "Checks every checksum and the order of the keys, and changes nothing. Names the\n"
               "file and offset of each fault, and exits with 3 if there is one.",
    .examples = {"skipstone verify shop.db"},
    .min_operands = 1,
    .max_operands = 1,
    .run = run_verify,
};

const command repair_command = {
    .name = "repair",
    .usage = "DB",
    .summary = "rebuild a damaged database from what is readable",
    .details = "Keeps all that is readable, sets damaged files aside in DB/damaged, and reports\n"
               "the keys at risk. It can be interrupted and run again. If you have a good\n"
               "backup, restore that instead.",
    .examples = {"skipstone repair shop.db"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = FLAG(FLAG_WAIT),
    .run = run_repair,
};
