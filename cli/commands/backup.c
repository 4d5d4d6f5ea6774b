#include "command.h"
#include "commands/backup_tar.h"
#include "commands/database.h"
#include "commands/monitor.h"

#include <errno.h>
#include <unistd.h>

static outcome back_up(const arguments *given, sks_db *db)
{
    const char *path = given->operands[1];
    const char *previous = given->flag[FLAG_SINCE];
    const bool had_directory = access(path, F_OK) == 0;
    if (monitor_begin("backing up") != DONE)
        return FAILED;
    const sks_status status =
        previous ? sks_backup_since(db, path, previous) : sks_backup(db, path);
    const outcome result = check(status);
    /* Only SKS_NO_SPACE proves that the destination was empty at the start, so that this command
     * wrote every file in it. A cancelled backup has removed its own files. */
    if (status == SKS_NO_SPACE)
        database_discard(path, had_directory);
    if (status == SKS_CANCELLED && !had_directory && rmdir(path) != 0 && errno != ENOENT)
        (void)report_errno(path, "remove");
    return result;
}

static outcome run_backup(const arguments *given)
{
    const bool is_tar = given->flag[FLAG_TAR] != NULL;
    if (given->operand_count != (is_tar ? 1 : 2))
        return arguments_refuse(given,
                                is_tar ? "give either DEST or --tar" : "an operand is missing");
    if (is_tar && given->flag[FLAG_SINCE])
        return arguments_refuse(given, "--since cannot be combined with --tar");
    const outcome result = is_tar ? backup_tar(given) : database_run(given, DATABASE_READ, back_up);
    if (result == STOPPED)
        report("interrupted; no backup was made");
    return result;
}

const command backup_command = {
    .name = "backup",
    .usage = "DB DEST [--since PREVIOUS]\n"
             "       skipstone backup DB --tar FILE",
    .summary = "make a consistent copy, even while a program writes",
    .details = "Copies DB into DEST, a new or empty directory. The copy is a database. Tables\n"
               "are hard-linked where the file system allows. An unfinished copy does not open.\n"
               "With --since, only the tables that PREVIOUS lacks are copied. DEST is still a\n"
               "whole database, and either backup may be removed.\n"
               "With --tar, the copy is an archive in FILE, which must be new. `tar -x` unpacks\n"
               "it into the current directory.",
    .examples = {"skipstone backup shop.db shop-monday.db",
                 "skipstone backup shop.db shop-tuesday.db --since shop-sunday.db",
                 "skipstone backup shop.db --tar shop.tar",
                 "skipstone backup shop.db --tar - | gzip > shop.tar.gz"},
    .min_operands = 1,
    .max_operands = 2,
    .flags = FLAG(FLAG_SINCE) | FLAG(FLAG_TAR),
    .run = run_backup,
};
