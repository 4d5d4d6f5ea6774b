#include "command.h"
#include "commands/database.h"
#include "terminal/output.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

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

/* Counters that start at the open, and memory use, are left out. They would describe only this
 * process. */
static const struct figure {
    const char *name;
    size_t offset;
    const char *meaning;
} figures[] = {
#define FIGURE(field, meaning)                                                                     \
    {                                                                                              \
#field, offsetof(sks_stats, field), meaning                                                \
    }
    FIGURE(sequence, "The number of the latest write."),
    FIGURE(memtables, "Memtables that the logs fill."),
    FIGURE(memtable_bytes, "The size of the memtables."),
    FIGURE(logs, "Logs in use."),
    FIGURE(log_bytes, "The size of the logs."),
    FIGURE(runs, "Sorted runs of tables."),
    FIGURE(tables, "Tables in use."),
    FIGURE(table_bytes, "The size of the tables."),
    FIGURE(table_keys, "Keys in the tables, with those not yet merged away."),
    FIGURE(table_deletes, "Deletes in the tables."),
    FIGURE(range_deletes, "Range deletes that still hide entries."),
    FIGURE(compaction_debt_bytes, "What compaction would merge if writes stopped."),
    FIGURE(dead_bytes, "An estimate of the dead space in the tables."),
#undef FIGURE
};

enum { FIGURES = sizeof figures / sizeof *figures };

static uint64_t value_of(const sks_stats *stats, const struct figure *figure)
{
    uint64_t value;
    memcpy(&value, (const char *)stats + figure->offset, sizeof value);
    return value;
}

static void print_json(const sks_stats *stats)
{
    for (size_t i = 0; i < FIGURES; i++)
        output_format("%s\"%s\": %" PRIu64, i == 0 ? "{" : ", ", figures[i].name,
                      value_of(stats, &figures[i]));
    output_text("}\n");
}

/* A Prometheus label is UTF-8 with three escapes. Any other unusual byte of the path is
 * percent-encoded, as in a URL. */
static void print_label(const char *path)
{
    for (const char *at = path; *at != '\0'; at++) {
        const unsigned char byte = (unsigned char)*at;
        if (byte == '"' || byte == '\\')
            output_format("\\%c", byte);
        else
            output_format(byte < ' ' || byte > '~' || byte == '%' ? "%%%02X" : "%c", byte);
    }
}

static void print_prometheus(const sks_stats *stats, const char *path)
{
    for (const struct figure *figure = figures; figure < figures + FIGURES; figure++) {
        output_format("# HELP skipstone_%s %s\n", figure->name, figure->meaning);
        output_format("# TYPE skipstone_%s gauge\n", figure->name);
        output_format("skipstone_%s{database=\"", figure->name);
        print_label(path);
        output_format("\"} %" PRIu64 "\n", value_of(stats, figure));
    }
}

static outcome print_stats(const arguments *given, sks_db *db)
{
    sks_stats stats = {0};
    const outcome result = check(sks_get_stats(db, &stats));
    if (result == DONE && given->flag[FLAG_PROMETHEUS])
        print_prometheus(&stats, given->operands[0]);
    else if (result == DONE)
        (given->flag[FLAG_JSON] ? print_json : print_for_people)(&stats);
    return result;
}

static outcome run_stats(const arguments *given)
{
    if (given->flag[FLAG_JSON] && given->flag[FLAG_PROMETHEUS])
        return arguments_refuse(given, "--json cannot be combined with --prometheus");
    return database_run(given, DATABASE_READ, print_stats);
}

const command stats_command = {
    .name = "stats",
    .usage = "DB [--json | --prometheus]",
    .summary = "show memtables, runs, sizes and compaction debt",
    .details = "Shows how the data is stored, without a scan. Compaction debt is the amount\n"
               "that compaction would still merge if writes stopped. Dead space is an estimate.",
    .examples = {"skipstone stats shop.db", "skipstone stats shop.db --json"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = FLAG(FLAG_JSON) | FLAG(FLAG_PROMETHEUS),
    .run = run_stats,
};
