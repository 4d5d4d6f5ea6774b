#include "command.h"
#include "commands/database.h"
#include "commands/monitor.h"

static outcome compact(const arguments *given, sks_db *db)
{
    return check(sks_compact(db, given->has_range ? &given->range : NULL));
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
    .usage = "DB [RANGE]",
    .summary = "merge the tables and free the space of dead entries",
    .details = "Merges all tables, and drops what was overwritten, deleted or has expired. With\n"
               "--prefix, --from or --to, it merges only the tables that hold those keys.",
    .examples = {"skipstone compact shop.db", "skipstone compact shop.db --prefix session:"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = RANGE_FLAGS | FLAG(FLAG_WAIT),
    .run = run_compact,
};
