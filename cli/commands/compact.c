#include "command.h"
#include "commands/database.h"
#include "commands/monitor.h"

static outcome compact(const arguments *given, sks_db *db)
{
    (void)given;
    return check(sks_compact(db, NULL));
}

static outcome run_compact(const arguments *given)
{
    outcome result = monitor_begin("compacting");
    if (result == DONE)
        result = database_run(given, DATABASE_WRITE, compact);
    if (result == STOPPED)
        report("interrupted; the merges that had finished are kept");
    return result;
}

const command compact_command = {
    .name = "compact",
    .usage = "DB",
    .summary = "merge the tables and free the space of dead entries",
    .details = "Merges all tables, and drops what was overwritten, deleted or has expired.",
    .examples = {"skipstone compact shop.db"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = FLAG(FLAG_WAIT),
    .run = run_compact,
};
