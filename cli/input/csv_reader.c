#include "input/csv_reader.h"

#include "input/buffer.h"

#define STRICT (CSV_STRICT | CSV_STRICT_FINI)

/* libcsv grows its buffer by a fixed step, 128 bytes unless told otherwise. */
#define PARSER_GROWTH ((size_t)1 << 20)

enum { NOT_IN_UTF8 = 0xff };

#define OR_NO_QUOTING "; if quotes are text in this file, give --no-quoting"

static int nothing_is_space(unsigned char c)
{
    (void)c;
    return 0;
}

static void start_parser(csv_reader *rows)
{
    struct csv_parser *parser = &rows->parser;
    (void)csv_init(parser, STRICT); /* it fails only for a null pointer */
    csv_set_delim(parser, (unsigned char)rows->dialect.separator);
    csv_set_quote(parser, rows->dialect.no_quoting ? NOT_IN_UTF8 : CSV_QUOTE);
    csv_set_space_func(parser, nothing_is_space);
    csv_set_blk_size(parser, PARSER_GROWTH);
}

void csv_reader_init(csv_reader *rows, input *from, csv_dialect dialect)
{
    *rows = (csv_reader){.from = from, .dialect = dialect};
    start_parser(rows);
}

void csv_reader_free(csv_reader *rows)
{
    csv_free(&rows->parser);
    sks_buffer_free(&rows->bytes);
    sks_buffer_free(&rows->ends);
}

char *csv_reader_field(const csv_reader *rows, size_t index, size_t *size)
{
    const size_t *ends = rows->ends.data;
    size_t start = index > 0 ? ends[index - 1] : 0;
    *size = ends[index] - start;
    return (char *)rows->bytes.data + start;
}

static void store_field(void *data, size_t size, void *context)
{
    csv_reader *rows = context;
    rows->starved = rows->starved || !buffer_append(&rows->bytes, data, size) ||
                    !buffer_append(&rows->ends, &rows->bytes.size, sizeof rows->bytes.size);
    rows->field_line = rows->from->line_number;
    rows->width++;
    if (size > 0)
        rows->filled_width = rows->width;
}

static void end_row(int ending, void *context)
{
    (void)ending;
    csv_reader *rows = context;
    rows->row_ended = true;
}

static void give_up_row(csv_reader *rows, const char *fault)
{
    csv_free(&rows->parser);
    start_parser(rows);
    rows->line_number = rows->field_line;
    rows->fault = fault;
    rows->width = 0;
    rows->row_ended = true;
}

/* libcsv's strict mode stops at two things. Text after a closing quote is reported as a fault. A
 * quote in an unquoted field is accepted. Lenient mode is not used throughout, because text after a
 * closing quote would then swallow the following rows. */
static void parse(csv_reader *rows, const char *text, size_t size)
{
    struct csv_parser *parser = &rows->parser;
    for (size_t at = 0; !rows->starved; at++) {
        at += csv_parse(parser, text + at, size - at, store_field, end_row, rows);
        if (at == size)
            return;
        if (csv_error(parser) != CSV_EPARSE) {
            rows->starved = true;
        } else if (text[at] != CSV_QUOTE) {
            give_up_row(rows, "text follows a closing quote; inside quotes, write a quote "
                              "twice" OR_NO_QUOTING);
            return;
        } else {
            (void)csv_set_opts(parser, 0);
            rows->starved |= csv_parse(parser, text + at, 1, store_field, end_row, rows) != 1;
            (void)csv_set_opts(parser, STRICT);
        }
    }
}

static void parse_line(csv_reader *rows, const input_line *line)
{
    const input *from = rows->from;
    if (!line->text) {
        if (csv_fini(&rows->parser, store_field, end_row, rows) != 0)
            give_up_row(rows, "a quote is opened and never closed" OR_NO_QUOTING);
        rows->row_ended = true;
        return;
    }
    if (rows->line_number == from->line_number) {
        if (line->size == 0 || is_comment(line, rows->dialect.comment)) {
            rows->field_line = ++rows->line_number;
            rows->follows_empty_row |= line->size == 0;
            return;
        }
        rows->begins_with_hash = is_comment(line, '#');
    }
    parse(rows, line->text, line->size + line->ending_size);
    if (rows->row_ended)
        return;
    if (csv_get_buffer_size(&rows->parser) > SKS_MAX_VALUE_SIZE + PARSER_GROWTH)
        give_up_row(rows, "a quote is opened and not closed within the size limit of a "
                          "value" OR_NO_QUOTING);
    else if (rows->read_limit > 0 && from->next > rows->read_limit)
        give_up_row(rows, NULL);
}

static outcome parse_next_line(csv_reader *rows)
{
    input *from = rows->from;
    from->quote_line = rows->line_number <= from->line_number ? rows->field_line : 0;
    input_line line;
    outcome result = input_next(from, &line);
    if (result == DONE)
        parse_line(rows, &line);
    if (result == DONE && rows->starved)
        result = input_refuse_for_memory(from, from->line_number);
    from->quote_line = 0;
    return result;
}

/* A row is empty if it has only separators, which is how a spreadsheet saves an empty row, or only
 * spaces. */
static bool is_empty_row(const csv_reader *rows)
{
    if (rows->width != 1)
        return rows->width > 1 && rows->filled_width == 0;
    const char *text = rows->bytes.data;
    for (size_t i = 0; i < rows->bytes.size; i++) {
        if (text[i] != ' ' && text[i] != '\t')
            return false;
    }
    return true;
}

outcome csv_reader_next(csv_reader *rows)
{
    for (rows->follows_empty_row = false;; rows->follows_empty_row = true) {
        rows->width = rows->filled_width = rows->bytes.size = rows->ends.size = 0;
        rows->field_line = rows->line_number = rows->from->line_number + 1;
        rows->fault = NULL;
        rows->row_ended = false;
        while (!rows->row_ended) {
            outcome result = parse_next_line(rows);
            if (result != DONE)
                return result;
        }
        if (!is_empty_row(rows))
            return DONE;
    }
}
