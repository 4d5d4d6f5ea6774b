/* Statistics in LevelDB's terms. Skipstone has runs and no levels, so every table is said to be in
 * level 1: programs take files in level 0 as a sign that writes are about to stall. */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "handles.h"

enum { LEVELS = 7, TABLE_LEVEL = 1 };

__attribute__((format(printf, 1, 2))) static char *format_text(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *text = NULL;
    const int size = vasprintf(&text, format, arguments);
    va_end(arguments);
    return size < 0 ? NULL : text;
}

static double mebibytes(uint64_t bytes)
{
    return (double)bytes / (1 << 20);
}

static char *describe_level(const char *digits, const sks_stats *stats)
{
    unsigned level = 0;
    if (*digits == '\0')
        return NULL;
    for (; *digits != '\0'; digits++) {
        if (*digits < '0' || *digits > '9')
            return NULL;
        level = level * 10 + (unsigned)(*digits - '0');
        if (level >= LEVELS)
            return NULL;
    }
    return format_text("%" PRIu64, level == TABLE_LEVEL ? stats->tables : 0);
}

/* Monitoring tools parse these columns. Time and bytes read are not counted, and show as 0. */
static char *describe_compactions(const sks_stats *stats)
{
    return format_text("%42s\n"
                       "Level  Files Size(MB) Time(sec) Read(MB) Write(MB)\n"
                       "--------------------------------------------------\n"
                       "%3d %8" PRIu64 " %8.0f %9d %8d %9.0f\n",
                       "Compactions", TABLE_LEVEL, stats->tables, mebibytes(stats->table_bytes), 0,
                       0, mebibytes(stats->flush_bytes + stats->compaction_bytes));
}

char *leveldb_property_value(leveldb_t *db, const char *name)
{
    static const char files_at_level[] = "leveldb.num-files-at-level";
    sks_stats stats = {0};
    if (name == NULL || sks_get_stats(native_db(db), &stats) != SKS_OK)
        return NULL;
    if (strncmp(name, files_at_level, strlen(files_at_level)) == 0)
        return describe_level(name + strlen(files_at_level), &stats);
    if (strcmp(name, "leveldb.stats") == 0)
        return describe_compactions(&stats);
    if (strcmp(name, "leveldb.sstables") == 0)
        return format_text("%" PRIu64 " tables in %" PRIu64 " runs, %" PRIu64 " bytes\n",
                           stats.tables, stats.runs, stats.table_bytes);
    if (strcmp(name, "leveldb.approximate-memory-usage") == 0)
        return format_text("%" PRIu64, stats.memtable_bytes + stats.cache_memory);
    return NULL;
}

/* Here NULL is the empty key, while in an sks_range it would be an open end. */
static sks_slice range_end(const char *key, size_t size)
{
    return key != NULL ? (sks_slice){key, size} : (sks_slice){"", 0};
}

void leveldb_approximate_sizes(leveldb_t *db, int count, const char *const *from,
                               const size_t *from_sizes, const char *const *to,
                               const size_t *to_sizes, uint64_t *bytes)
{
    for (int i = 0; i < count; i++) {
        const sks_range range = {.from = range_end(from[i], from_sizes[i]),
                                 .to = range_end(to[i], to_sizes[i])};
        if (sks_estimate(native_db(db), &range, &bytes[i], NULL) != SKS_OK)
            bytes[i] = 0;
    }
}
