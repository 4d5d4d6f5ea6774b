/* load: what `scan` prints, or two columns of CSV. */
#include "command.h"
#include "commands/intake.h"
#include "input/csv_layout.h"
#include "input/doubts.h"
#include "terminal/progress.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#define OR_COMMENT "; to pass over such lines, give --comment '#'"

typedef struct {
    const arguments *given;
    input from;
    intake into;
    doubts seen;
} load_job;

static outcome store(load_job *job, uint64_t line_number, sks_slice key, sks_slice value)
{
    outcome result = doubts_see_entry(&job->seen, line_number, key, value);
    return result == DONE ? intake_put(&job->into, key, value) : result;
}

static outcome load_line(load_job *job, const input_line *line)
{
    const input *from = &job->from;
    const notation form = job->given->hex ? NOTATION_HEX : NOTATION_ESCAPED;
    char *tab = memchr(line->text, '\t', line->size);
    if (!tab)
        return input_refuse(from, from->line_number, "no tab between key and value%s",
                            is_comment(line, '#') ? OR_COMMENT
                                                  : "; for CSV, give --key and --value");
    size_t key_size = (size_t)(tab - line->text);
    size_t value_size = line->size - key_size - 1;
    if (memchr(tab + 1, '\t', value_size))
        return input_refuse(from, from->line_number,
                            "more than one tab; write a tab in a value as \\t, or choose "
                            "columns with --key and --value%s",
                            is_comment(line, '#') ? OR_COMMENT : "");
    doubts_see_line(&job->seen, from, line, key_size);
    outcome result = input_decode(from, from->line_number, FIELD_KEY, form, line->text, &key_size);
    if (result == DONE)
        result = input_decode(from, from->line_number, FIELD_VALUE, form, tab + 1, &value_size);
    if (result != DONE)
        return result;
    return store(job, from->line_number, sks_bytes(line->text, key_size),
                 sks_bytes(tab + 1, value_size));
}

/* Whether the line has only spaces. Such a line cannot be an entry, which always has a tab. */
static bool is_blank(const input_line *line)
{
    size_t spaces = 0;
    while (spaces < line->size && line->text[spaces] == ' ')
        spaces++;
    return spaces == line->size;
}

static outcome load_lines(load_job *job)
{
    job->from.shape = (line_shape){LINE_KEY, "\t"};
    for (;;) {
        input_line line;
        outcome result = input_next(&job->from, &line);
        if (result == DONE && !is_blank(&line) && !is_comment(&line, job->given->comment))
            result = load_line(job, &line);
        if (result != DONE || !line.text)
            return result;
    }
}

static outcome check_row(const csv_reader *rows, const csv_layout *layout)
{
    size_t needed = MAX(layout->indexes[FIELD_KEY], layout->indexes[FIELD_VALUE]) + 1;
    const char *advice = rows->begins_with_hash ? OR_COMMENT : NULL;
    if (rows->fault)
        return input_refuse(rows->from, rows->line_number, "%s%s", rows->fault,
                            advice ? advice : "");
    if (rows->width < needed)
        return input_refuse(
            rows->from, rows->line_number, "the row has %zu field%s, so column %zu is missing%s",
            rows->width, plural(rows->width), needed,
            advice ? advice : "; complete it, or see --header, --separator and --comment");
    if (rows->filled_width > layout->width)
        return input_refuse(rows->from, rows->line_number, "the row has %zu fields and %s %zu%s",
                            rows->width, layout->header_line ? "the header has" : "others have",
                            layout->width,
                            advice ? advice : "; a field that holds the separator needs quotes");
    return DONE;
}

static outcome take_field(const csv_reader *rows, size_t index, field_role role, bool hex,
                          sks_slice *bytes)
{
    size_t size = 0;
    char *text = csv_reader_field(rows, index, &size);
    outcome result =
        hex ? input_decode(rows->from, rows->line_number, role, NOTATION_HEX, text, &size)
            : input_check_size(rows->from, rows->line_number, role, size);
    *bytes = sks_bytes(text, size);
    return result;
}

/* Two stray quotes turn the rows between them into one field. The sign of that is a row of several
 * lines with a separator inside a field, unless the separator is a comma or a semicolon, which are
 * common in text. */
static bool swallows_rows(const csv_reader *rows)
{
    const char separator = rows->dialect.separator;
    return rows->from->line_number > rows->line_number && separator != ',' && separator != ';' &&
           memchr(rows->bytes.data, separator, rows->bytes.size);
}

static outcome load_row(load_job *job, const csv_reader *rows, const csv_layout *layout)
{
    const bool hex = job->given->hex;
    sks_slice key = {0};
    outcome result = check_row(rows, layout);
    if (result == DONE)
        result = take_field(rows, layout->indexes[FIELD_KEY], FIELD_KEY, hex, &key);
    sks_slice value = key; /* one column may serve as both, and can be decoded only once */
    if (result == DONE && layout->indexes[FIELD_VALUE] != layout->indexes[FIELD_KEY])
        result = take_field(rows, layout->indexes[FIELD_VALUE], FIELD_VALUE, hex, &value);
    if (result != DONE)
        return result;
    if (swallows_rows(rows))
        doubts_note(&job->seen, DOUBT_SWALLOWED_ROWS, rows->line_number, true);
    if (rows->begins_with_hash)
        doubts_note(&job->seen, DOUBT_COMMENT, rows->line_number, true);
    return store(job, rows->line_number, key, value);
}

static outcome load_rows(load_job *job, const csv_request *request)
{
    input *from = &job->from;
    csv_layout layout;
    outcome result = csv_layout_detect(from, request, &layout);
    if (result != DONE)
        return result;
    if (layout.header_line > 1)
        report("%s: taking line %" PRIu64 " as the header", from->source.name, layout.header_line);
    job->seen.unlike_scan = true;
    job->seen.dismissed |= (unsigned)request->has_header << DOUBT_TITLE;
    csv_reader rows;
    csv_reader_init(&rows, from, layout.dialect);
    while (result == DONE) {
        result = csv_reader_next(&rows);
        if (result != DONE || (rows.width == 0 && !rows.fault))
            break;
        result = load_row(job, &rows, &layout);
    }
    csv_reader_free(&rows);
    return result;
}

/* `request` is NULL for the format of `scan`. */
static outcome load(load_job *job, const csv_request *request)
{
    const arguments *given = job->given;
    job->from.has_separator = given->flag[FLAG_SEPARATOR] != NULL;
    job->seen.dismissed = given->flag[FLAG_NO_QUOTING] ? 1U << DOUBT_QUOTES : 0;
    outcome result = intake_begin(given, given->operands[0], &job->into);
    if (!isatty(job->from.source.fd))
        progress_begin("loading");
    if (result == DONE)
        result = request ? load_rows(job, request) : load_lines(job);
    result = intake_finish(&job->into, result);
    if (result != DONE)
        return result;
    const char *foreign = input_foreign_format(&job->from);
    if (foreign)
        report("%s: warning: it %s", job->from.source.name, foreign);
    if (!given->hex) /* hex input is unambiguous */
        doubts_report(&job->seen, &job->from);
    intake_report(&job->into, "loaded", "row");
    return DONE;
}

static outcome run_load(const arguments *given)
{
    bool is_csv = given->flag[FLAG_KEY] || given->flag[FLAG_VALUE] || given->flag[FLAG_HEADER] ||
                  given->flag[FLAG_SEPARATOR];
    csv_request request;
    outcome result = is_csv ? csv_request_parse(given, &request) : DONE;
    if (result != DONE)
        return result;
    load_job job = {.given = given};
    result = input_open(&job.from, given->operands[1], given->flag[FLAG_ENCODING]);
    if (result == DONE)
        result = load(&job, is_csv ? &request : NULL);
    input_close(&job.from);
    doubts_free(&job.seen);
    return result;
}

const command load_command = {
    .name = "load",
    .usage = "DB FILE [--key COLUMN --value COLUMN] [--header]\n"
             "                      [--separator C] [--encoding NAME]\n"
             "                      [--comment C] [--no-quoting]",
    .summary = "load a CSV or TSV file, or what scan prints",
    .details = "Loads all of FILE or none of it, and creates DB if it is missing. FILE - is\n"
               "standard input. With --key and --value it reads CSV or TSV, and otherwise what\n"
               "scan prints. A later row replaces an earlier one with the same key.\n"
               "Without --separator, the separator is detected.",
    .examples = {"skipstone load shop.db prices.csv --key name --value price",
                 "skipstone load shop.db prices.csv --key 1 --value 2 --header --encoding latin1",
                 "skipstone scan shop.db --prefix fruit: | skipstone load fruit.db -"},
    .min_operands = 2,
    .max_operands = 2,
    .flags = FLAG(FLAG_KEY) | FLAG(FLAG_VALUE) | FLAG(FLAG_HEADER) | FLAG(FLAG_SEPARATOR) |
             FLAG(FLAG_ENCODING) | FLAG(FLAG_COMMENT) | FLAG(FLAG_NO_QUOTING) | FLAG(FLAG_WAIT),
    .run = run_load,
};
