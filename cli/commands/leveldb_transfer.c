/* The two commands are listed in every build, so that a build without them can explain why they are
 * missing. */
#include "commands/leveldb_transfer.h"

#include "command.h"

#ifndef HAVE_LEVELDB
outcome leveldb_import(const arguments *given)
{
    return report_bad_input("%s is not in this build; install LevelDB's headers (libleveldb-dev) "
                            "and configure with -Dleveldb=enabled",
                            given->command->name);
}

outcome leveldb_export(const arguments *given)
{
    return leveldb_import(given);
}
#endif

const command import_command = {
    .name = "import-leveldb",
    .usage = "SOURCE DB",
    .summary = "copy a LevelDB database in",
    .details = "Loads all of the LevelDB directory SOURCE or none of it, and creates DB if it is\n"
               "missing. SOURCE stays as it is; there must be room in DB for a copy of it.",
    .examples = {"skipstone import-leveldb old-leveldb new.db"},
    .min_operands = 2,
    .max_operands = 2,
    .flags = FLAG(FLAG_WAIT),
    .run = leveldb_import,
};

const command export_command = {
    .name = "export-leveldb",
    .usage = "DB DEST",
    .summary = "copy the entries out to a new LevelDB database",
    .details = "Writes a LevelDB database into DEST, a new or empty directory. LevelDB has no\n"
               "expiry times: an entry that has not expired yet becomes permanent.",
    .examples = {"skipstone export-leveldb shop.db shop-leveldb"},
    .min_operands = 2,
    .max_operands = 2,
    .run = leveldb_export,
};
