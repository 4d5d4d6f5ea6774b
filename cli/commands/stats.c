#include "command.h"
#include "commands/database.h"
#include "terminal/output.h"

#include <inttypes.h>
#include <stdio.h>

typedef struct {
    char text[32];
} size_text;

static size_text readable_size(uint64_t bytes)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"};
    double amount = (double)bytes;
    size_t unit = 0;
    for (; amount >= 1024; unit++)
        amount /= 1024;
    size_text size;
    (void)snprintf(size.text, sizeof size.text, "%.*f %s", unit > 0, amount, units[unit]);
    return size;
}

static void print_count(const char *label, uint64_t count)
{
    output_format("%-17s%" PRIu64 "\n", label, count);
}

static void print_count_and_size(const char *label, uint64_t count, uint64_t bytes)
{
    output_format("%-17s%" PRIu64 " (%s)\n", label, count, readable_size(bytes).text);
}

static void print_for_people(const sks_stats *stats)
{
    print_count("sequence", stats->sequence);
    print_count_and_size("memtables", stats->memtables, stats->memtable_bytes);
    print_count_and_size("logs", stats->logs, stats->log_bytes);
    print_count("runs", stats->runs);
    print_count_and_size("tables", stats->tables, stats->table_bytes);
    print_count("keys in tables", stats->table_keys);
    print_count("deletes in them", stats->table_deletes);
    print_count("range deletes", stats->range_deletes);
    output_format("%-17s%s\n", "compaction debt", readable_size(stats->compaction_debt_bytes).text);
    output_format("%-17s%s\n", "dead space", readable_size(stats->dead_bytes).text);
}

/* The counters that run from the opening of a database would only describe this process. */
static void print_json(const sks_stats *stats)
{
    const struct {
        const char *name;
        uint64_t value;
    } members[] = {
        {"sequence", stats->sequence},
        {"memtables", stats->memtables},
        {"memtable_bytes", stats->memtable_bytes},
        {"logs", stats->logs},
        {"log_bytes", stats->log_bytes},
        {"runs", stats->runs},
        {"tables", stats->tables},
        {"table_bytes", stats->table_bytes},
        {"table_keys", stats->table_keys},
        {"table_deletes", stats->table_deletes},
        {"range_deletes", stats->range_deletes},
        {"compaction_debt_bytes", stats->compaction_debt_bytes},
        {"dead_bytes", stats->dead_bytes},
    };
    for (size_t i = 0; i < sizeof members / sizeof *members; i++)
        output_format("%s\"%s\": %" PRIu64, i == 0 ? "{" : ", ", members[i].name, members[i].value);
    output_text("}\n");
}

static outcome print_stats(const arguments *given, sks_db *db)
{
    sks_stats stats = {0};
    outcome result = check(sks_get_stats(db, &stats));
    if (result == DONE)
        (given->flag[FLAG_JSON] ? print_json : print_for_people)(&stats);
    return result;
}

static outcome run_stats(const arguments *given)
{
    return database_run(given, DATABASE_READ, print_stats);
}

const command stats_command = {
    .name = "stats",
    .usage = "DB [--json]",
    .summary = "show memtables, runs, sizes and compaction debt",
    .details = "Shows how the data is stored, without a scan. Compaction debt is the amount\n"
               "that compaction would still merge if writes stopped. Dead space is an estimate.",
    .examples = {"skipstone stats shop.db", "skipstone stats shop.db --json"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = FLAG(FLAG_JSON),
    .run = run_stats,
};
