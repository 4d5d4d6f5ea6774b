/* load: what `scan` prints. */
#include "command.h"
#include "input.h"
#include "intake.h"
#include "progress.h"

#include <inttypes.h>
#include <string.h>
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

static outcome load(const arguments *given, input *from)
{
    intake into;
    outcome result = intake_begin(given, given->operands[0], &into);
    if (!isatty(from->source.fd))
        progress_begin("loading");
    if (result == DONE)
        result = load_lines(from, given->hex, &into);
    result = intake_finish(&into, result);
    if (result == DONE)
        report("loaded %" PRIu64 " row%s", into.count, plural(into.count));
    return result;
}

static outcome run_load(const arguments *given)
{
    input from;
    outcome result = input_open(&from, given->operands[1], given->flag[FLAG_ENCODING]);
    if (result == DONE)
        result = load(given, &from);
    input_close(&from);
    return result;
}

const command load_command = {
    .name = "load",
    .usage = "DB FILE [--encoding NAME]",
    .summary = "load what scan prints",
    .details = "Loads all of FILE or none of it, and creates DB if it is missing.",
    .examples = {"skipstone scan shop.db --prefix fruit: | skipstone load fruit.db -"},
    .min_operands = 2,
    .max_operands = 2,
    .flags = FLAG(FLAG_ENCODING),
    .run = run_load,
};
