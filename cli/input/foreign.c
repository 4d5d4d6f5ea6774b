#include "input/foreign.h"

#include <string.h>

#define PIPED(format, tool)                                                                        \
    "is compressed with " format "; pipe it through " tool ", with - as FILE"

static bool begins_with(sks_slice text, const char *start)
{
    return text.size >= strlen(start) && memcmp(text.data, start, strlen(start)) == 0;
}

const char *foreign_binary_format(sks_slice start)
{
    static const struct {
        const char *magic, *advice;
    } formats[] = {
        {"\x1f\x8b", PIPED("gzip", "zcat")},
        {"\x28\xb5\x2f\xfd", PIPED("Zstandard", "zstdcat")},
        {"\xfd\x37zXZ", PIPED("xz", "xzcat")},
        {"\x04\x22\x4d\x18", PIPED("LZ4", "lz4cat")},
        {"BZh91AY&SY", PIPED("bzip2", "bzcat")},
        {"PK\x03\x04", "is a spreadsheet (xlsx or ods) or another zip archive; save it as CSV, or "
                       "unzip it"},
        {"\xd0\xcf\x11\xe0", "is a spreadsheet in Excel's xls format; save it as CSV"},
        {"SQLite format 3", "is an SQLite database; print a table with `sqlite3 -csv`"},
        {"PAR1\x15", "is a Parquet file; convert it to CSV"},
    };
    for (size_t i = 0; i < sizeof formats / sizeof *formats; i++) {
        if (begins_with(start, formats[i].magic))
            return formats[i].advice;
    }
    return NULL;
}

static size_t count_in_first_line(sks_slice text, const char *wanted)
{
    const char *bytes = text.data;
    size_t count = 0;
    for (size_t i = 0; i < text.size && bytes[i] != '\n' && bytes[i] != '\r'; i++)
        count += bytes[i] != '\0' && strchr(wanted, bytes[i]) != NULL;
    return count;
}

static bool is_json(sks_slice text)
{
    const char *bytes = text.data;
    if (!begins_with(text, "{") && !begins_with(text, "["))
        return false;
    size_t at = 1;
    while (at < text.size && strchr(" \r\n\t", bytes[at]))
        at++;
    return at < text.size && strchr("\"{[", bytes[at]);
}

const char *foreign_text_format(sks_slice start, bool has_separator)
{
    if (count_in_first_line(start, "\t") > 0 || begins_with(start, "sep="))
        return NULL;
    if (begins_with(start, "VERSION=3"))
        return "is a dump; `skipstone restore` reads it";
    if (is_json(start))
        return "looks like JSON; choose the key and the value with jq, as in "
               "`jq -r '[.id, .name] | @tsv'`, and load what that prints";
    if (!has_separator && count_in_first_line(start, "|") > count_in_first_line(start, ",;"))
        return "looks separated by bars; give --separator '|', with --key and --value";
    return NULL;
}
