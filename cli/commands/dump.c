/* dump: the text format of mdb_dump and db_dump. restore.c describes it. */
#include "command.h"
#include "commands/database.h"
#include "commands/walk.h"
#include "terminal/notation.h"
#include "terminal/output.h"
#include "terminal/progress.h"

#include <inttypes.h>

#define MIB (UINT64_C(1) << 20U)

/* LMDB's overhead for each entry, and a factor that allows for half-full pages. */
enum { LMDB_ENTRY_BYTES = 16, LMDB_SLACK_FACTOR = 4 };

typedef struct {
    uint64_t bytes, expiring;
} survey;

static outcome survey_entry(void *context, const sks_iter *entry)
{
    survey *found = context;
    found->bytes += sks_iter_key(entry).size + sks_iter_value(entry).size + LMDB_ENTRY_BYTES;
    found->expiring += sks_iter_expiry(entry) != 0;
    return DONE;
}

/* mdb_load stops at 1 MiB unless the header gives a map size, but db_load refuses a header with a
 * map size. So the size is printed only when mdb_load may need it. */
static void print_header(uint64_t bytes)
{
    uint64_t needed = bytes * LMDB_SLACK_FACTOR;
    output_text("VERSION=3\nformat=bytevalue\ntype=btree\n");
    if (needed > MIB / 2)
        output_format("mapsize=%" PRIu64 "\n", (needed / MIB + 16) * MIB);
    output_text("HEADER=END\n");
}

static outcome print_entry(void *context, const sks_iter *entry)
{
    (void)context;
    output_char(' ');
    print_hex(sks_iter_key(entry));
    output_bytes("\n ", 2);
    print_hex(sks_iter_value(entry));
    output_char('\n');
    return output_status();
}

static outcome dump_snapshot(const arguments *given, sks_db *snapshot)
{
    survey found = {0};
    if (output_is_file())
        progress_begin("measuring");
    outcome result = walk(given, snapshot, survey_entry, &found, NULL);
    if (result != DONE)
        return result;
    if (output_is_file())
        progress_begin("dumping");
    print_header(found.bytes);
    result = walk(given, snapshot, print_entry, NULL, NULL);
    if (result != DONE)
        return result;
    output_text("DATA=END\n");
    if (found.expiring > 0)
        report("a dump holds no expiry times: %" PRIu64 " key%s will not expire once restored",
               found.expiring, plural(found.expiring));
    return DONE;
}

static outcome dump(const arguments *given, sks_db *db)
{
    sks_db *snapshot = NULL;
    outcome result = check(sks_snapshot(db, &snapshot));
    if (result == DONE)
        result = dump_snapshot(given, snapshot);
    sks_status closed = sks_close(snapshot);
    return result == DONE ? check(closed) : result;
}

static outcome run_dump(const arguments *given)
{
    return database_run(given, DATABASE_READ, dump);
}

const command dump_command = {
    .name = "dump",
    .usage = "DB [RANGE]",
    .summary = "print entries in the format of mdb_dump and db_dump",
    .details = "Prints a dump that restore, LMDB's mdb_load and Berkeley DB's db_load read. It\n"
               "holds no expiry times: an entry that has not expired yet becomes permanent.",
    .examples = {"skipstone dump shop.db > shop.dump",
                 "skipstone dump shop.db --prefix fruit: | mdb_load -n fruit.mdb"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = RANGE_FLAGS,
    .run = run_dump,
};
