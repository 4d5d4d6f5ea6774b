/* load: what `scan` prints, or two columns of CSV. */
#include "command.h"
#include "commands/intake.h"
#include "input/csv_layout.h"
#include "terminal/progress.h"

#include <inttypes.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

static outcome load_line(const input *from, const input_line *line, notation form, intake *into)
{
    char *tab = memchr(line->text, '\t', line->size);
    if (!tab)
        return input_refuse(from, from->line_number,
                            "no tab between key and value; for CSV, give --key and --value");
    size_t key_size = (size_t)(tab - line->text);
    size_t value_size = line->size - key_size - 1;
    if (memchr(tab + 1, '\t', value_size))
        return input_refuse(from, from->line_number,
                            "more than one tab; write a tab in a value as \\t, or choose "
                            "columns with --key and --value");
    outcome result = input_decode(from, from->line_number, FIELD_KEY, form, line->text, &key_size);
    if (result == DONE)
        result = input_decode(from, from->line_number, FIELD_VALUE, form, tab + 1, &value_size);
    if (result != DONE)
        return result;
    return intake_put(into, sks_bytes(line->text, key_size), sks_bytes(tab + 1, value_size));
}

/* An entry always has a tab, so this cannot be one. */
static bool is_blank(const input_line *line)
{
    size_t spaces = 0;
    while (spaces < line->size && line->text[spaces] == ' ')
        spaces++;
    return spaces == line->size;
}

static outcome load_lines(input *from, bool hex, intake *into)
{
    for (;;) {
        input_line line;
        outcome result = input_next(from, &line);
        if (result == DONE && !is_blank(&line))
            result = load_line(from, &line, hex ? NOTATION_HEX : NOTATION_ESCAPED, into);
        if (result != DONE || !line.text)
            return result;
    }
}

static outcome check_row(const csv_reader *rows, const csv_layout *layout)
{
    size_t needed = MAX(layout->indexes[FIELD_KEY], layout->indexes[FIELD_VALUE]) + 1;
    if (rows->fault)
        return input_refuse(rows->from, rows->line_number, "%s", rows->fault);
    if (rows->width < needed)
        return input_refuse(rows->from, rows->line_number,
                            "the row has %zu field%s, so column %zu is missing", rows->width,
                            plural(rows->width), needed);
    if (rows->filled_width > layout->width)
        return input_refuse(rows->from, rows->line_number,
                            "the row has %zu fields and %s %zu; a field that holds the separator "
                            "needs quotes",
                            rows->width, layout->header_line ? "the header has" : "others have",
                            layout->width);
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

static outcome load_row(const csv_reader *rows, const csv_layout *layout, bool hex, intake *into)
{
    sks_slice key = {0};
    outcome result = check_row(rows, layout);
    if (result == DONE)
        result = take_field(rows, layout->indexes[FIELD_KEY], FIELD_KEY, hex, &key);
    sks_slice value = key; /* one column may serve as both, and can be decoded only once */
    if (result == DONE && layout->indexes[FIELD_VALUE] != layout->indexes[FIELD_KEY])
        result = take_field(rows, layout->indexes[FIELD_VALUE], FIELD_VALUE, hex, &value);
    return result == DONE ? intake_put(into, key, value) : result;
}

/* The empty key is valid, but in a spreadsheet it is mostly a gap, or a row that is not data. */
static bool warn_of_empty_key(const csv_reader *rows, const csv_layout *layout)
{
    size_t size = 0;
    (void)csv_reader_field(rows, layout->indexes[FIELD_KEY], &size);
    if (size == 0)
        report("%s: line %" PRIu64 ": the key is empty; of such rows only the last is kept",
               rows->from->source.name, rows->line_number);
    return size == 0;
}

static outcome load_rows(input *from, const csv_request *request, bool hex, intake *into)
{
    csv_layout layout;
    outcome result = csv_layout_detect(from, request, &layout);
    if (result != DONE)
        return result;
    if (layout.header_line > 1)
        report("%s: taking line %" PRIu64 " as the header", from->source.name, layout.header_line);
    csv_reader rows;
    csv_reader_init(&rows, from, layout.separator);
    bool warned = false;
    while (result == DONE) {
        result = csv_reader_next(&rows);
        if (result != DONE || (rows.width == 0 && !rows.fault))
            break;
        result = load_row(&rows, &layout, hex, into);
        if (result == DONE && !warned)
            warned = warn_of_empty_key(&rows, &layout);
    }
    csv_reader_free(&rows);
    return result;
}

/* `request` is NULL for the format of `scan`. */
static outcome load(const arguments *given, input *from, const csv_request *request)
{
    intake into;
    outcome result = intake_begin(given, given->operands[0], &into);
    if (!isatty(from->source.fd))
        progress_begin("loading");
    if (result == DONE && request)
        result = load_rows(from, request, given->hex, &into);
    else if (result == DONE)
        result = load_lines(from, given->hex, &into);
    result = intake_finish(&into, result);
    if (result == DONE)
        report("loaded %" PRIu64 " row%s", into.count, plural(into.count));
    return result;
}

static outcome run_load(const arguments *given)
{
    bool is_csv = given->flag[FLAG_KEY] || given->flag[FLAG_VALUE] || given->flag[FLAG_HEADER] ||
                  given->flag[FLAG_SEPARATOR];
    csv_request request;
    outcome result = is_csv ? csv_request_parse(given, &request) : DONE;
    if (result != DONE)
        return result;
    input from;
    result = input_open(&from, given->operands[1], given->flag[FLAG_ENCODING]);
    if (result == DONE)
        result = load(given, &from, is_csv ? &request : NULL);
    input_close(&from);
    return result;
}

const command load_command = {
    .name = "load",
    .usage = "DB FILE [--key COLUMN --value COLUMN] [--header]\n"
             "                      [--separator C] [--encoding NAME]",
    .summary = "load a CSV or TSV file, or what scan prints",
    .details = "Loads all of FILE or none of it, and creates DB if it is missing. FILE - is\n"
               "standard input. With --key and --value it reads CSV or TSV, and otherwise what\n"
               "scan prints. A later row replaces an earlier one with the same key.",
    .examples = {"skipstone load shop.db prices.csv --key name --value price",
                 "skipstone load shop.db prices.csv --key 1 --value 2 --header --encoding latin1",
                 "skipstone scan shop.db --prefix fruit: | skipstone load fruit.db -"},
    .min_operands = 2,
    .max_operands = 2,
    .flags = FLAG(FLAG_KEY) | FLAG(FLAG_VALUE) | FLAG(FLAG_HEADER) | FLAG(FLAG_SEPARATOR) |
             FLAG(FLAG_ENCODING),
    .run = run_load,
};
