#include "input/csv_reader.h"

#include "input/buffer.h"

#define STRICT (CSV_STRICT | CSV_STRICT_FINI)

/* libcsv grows its buffer by a fixed step, 128 bytes unless told otherwise. */
#define PARSER_GROWTH ((size_t)1 << 20)

static int nothing_is_space(unsigned char c)
{
    (void)c;
    return 0;
}

static void start_parser(struct csv_parser *parser, unsigned char separator)
{
    (void)csv_init(parser, STRICT); /* it fails only for a null pointer */
    csv_set_delim(parser, separator);
    csv_set_space_func(parser, nothing_is_space);
    csv_set_blk_size(parser, PARSER_GROWTH);
}

void csv_reader_init(csv_reader *rows, input *from, char separator)
{
    *rows = (csv_reader){.from = from};
    start_parser(&rows->parser, (unsigned char)separator);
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
    if (rows->stored == DONE)
        rows->stored = buffer_append(&rows->bytes, data, size);
    if (rows->stored == DONE)
        rows->stored = buffer_append(&rows->ends, &rows->bytes.size, sizeof rows->bytes.size);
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
    unsigned char separator = csv_get_delim(&rows->parser);
    csv_free(&rows->parser);
    start_parser(&rows->parser, separator);
    rows->fault = fault;
    rows->width = 0;
    rows->row_ended = true;
}

/* Strict mode stops at two things: text after a closing quote, which is a fault, and a quote in
 * an unquoted field, which is let through. Lenient mode throughout would let the first swallow
 * the rows after it. */
static outcome parse(csv_reader *rows, const char *text, size_t size)
{
    struct csv_parser *parser = &rows->parser;
    for (size_t at = 0;; at++) {
        at += csv_parse(parser, text + at, size - at, store_field, end_row, rows);
        if (at == size)
            return rows->stored;
        if (csv_error(parser) != CSV_EPARSE)
            return report_no_memory();
        if (text[at] != CSV_QUOTE) {
            give_up_row(rows, "text follows a closing quote; inside quotes, write a quote twice");
            return rows->stored;
        }
        (void)csv_set_opts(parser, 0);
        size_t taken = csv_parse(parser, text + at, 1, store_field, end_row, rows);
        (void)csv_set_opts(parser, STRICT);
        if (taken != 1)
            return report_no_memory();
    }
}

static outcome parse_next_line(csv_reader *rows)
{
    input_line line;
    outcome result = input_next(rows->from, &line);
    if (result != DONE)
        return result;
    if (!line.text) {
        if (csv_fini(&rows->parser, store_field, end_row, rows) != 0)
            give_up_row(rows, "a quote is opened and never closed");
        rows->row_ended = true;
        return rows->stored;
    }
    if (line.size == 0 && rows->line_number == rows->from->line_number) {
        rows->line_number++; /* libcsv reports nothing for an empty line between rows */
        rows->follows_empty_row = true;
    }
    result = parse(rows, line.text, line.size + line.ending_size);
    if (!rows->row_ended && csv_get_buffer_size(&rows->parser) > SKS_MAX_VALUE_SIZE + PARSER_GROWTH)
        give_up_row(rows, "a quote is opened and not closed within the size limit of a value");
    return result;
}

/* Separators alone, as a spreadsheet saves an empty row, or a line of spaces. */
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
        rows->line_number = rows->from->line_number + 1;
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
