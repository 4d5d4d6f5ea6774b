#include "input/input.h"

#include "input/foreign.h"
#include "terminal/utf8.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/param.h>

/* The largest key and value with every byte escaped, a tab and an ending. */
#define MAX_LINE_SIZE (4 * ((uint64_t)SKS_MAX_KEY_SIZE + SKS_MAX_VALUE_SIZE) + 3)

/* The largest key with every byte escaped, and room for what surrounds it. */
#define MAX_KEY_TEXT (4 * SKS_MAX_KEY_SIZE + 16)
#define MAX_HEADER_SIZE ((size_t)4 << 20)
#define MAX_COLUMNS ((size_t)1 << 20)

static const char *const role_names[] = {[FIELD_KEY] = "key", [FIELD_VALUE] = "value"};

outcome input_open(input *from, const char *path, const char *encoding)
{
    *from = (input){.remedy = "name the file's encoding with --encoding, such as windows-1252, "
                              "UTF-16LE or, to keep zero bytes, UTF-8"};
    return decoder_open(&from->source, path, encoding);
}

void input_close(input *from)
{
    decoder_close(&from->source);
    sks_buffer_free(&from->text);
}

void input_rewind(input *from)
{
    from->next = 0;
    from->line_number = 0;
}

static sks_slice start_of(const input *from)
{
    return sks_bytes(from->source.start, from->source.start_size);
}

const char *input_foreign_format(const input *from)
{
    const char *format = foreign_binary_format(start_of(from));
    return format || from->is_dump ? format
                                   : foreign_text_format(start_of(from), from->has_separator);
}

outcome input_refuse(const input *from, uint64_t line_number, const char *format, ...)
{
    /* After two good lines, the file is no longer suspected of being another text format. */
    const char *foreign =
        line_number <= 2 ? input_foreign_format(from) : foreign_binary_format(start_of(from));
    if (foreign)
        return report_bad_input("%s: %s", from->source.name, foreign);
    char problem[1024];
    va_list values;
    va_start(values, format);
    (void)vsnprintf(problem, sizeof problem, format, values);
    va_end(values);
    return report_bad_input("%s: line %" PRIu64 ": %s", from->source.name, line_number, problem);
}

outcome input_refuse_for_memory(const input *from, uint64_t line_number)
{
    if (from->quote_line > 0)
        return input_refuse(from, from->quote_line,
                            "a quote is opened, and memory ran out before it was closed; if quotes "
                            "are text in this file, give --no-quoting");
    return input_refuse(from, line_number,
                        "memory ran out before the line ended; the limit on a value is %zu bytes, "
                        "and loading one takes a few times its size",
                        SKS_MAX_VALUE_SIZE);
}

outcome input_check_size(const input *from, uint64_t line_number, field_role role, size_t size)
{
    size_t limit = role == FIELD_KEY ? SKS_MAX_KEY_SIZE : SKS_MAX_VALUE_SIZE;
    if (size <= limit)
        return DONE;
    return input_refuse(from, line_number, "the %s has %zu bytes, and the limit is %zu",
                        role_names[role], size, limit);
}

outcome input_decode(const input *from, uint64_t line_number, field_role role, notation form,
                     char *text, size_t *size)
{
    const char *fault = notation_decode(form, text, size);
    if (fault)
        return input_refuse(from, line_number, "the %s %s", role_names[role], fault);
    return input_check_size(from, line_number, role, *size);
}

static outcome validate(const input *from, const input_line *line)
{
    const uint8_t *text = (const uint8_t *)line->text;
    for (size_t at = 0; at < line->size;) {
        /* A zero byte is valid UTF-8, but more likely means UTF-16 without a byte-order mark. */
        if (text[at] == 0 && !from->source.encoding)
            return input_refuse(from, from->line_number, "a zero byte is not expected in text; %s",
                                from->remedy);
        size_t length = text[at] < 0x80 ? 1 : utf8_decode(text + at, line->size - at, NULL);
        if (length == 0)
            return input_refuse(from, from->line_number, "byte 0x%02x is not UTF-8; %s", text[at],
                                from->remedy);
        at += length;
    }
    return DONE;
}

/* Counts the fields before the first quote. The separator is whichever of `separators` occurs
 * first. */
static size_t count_columns(const char *text, size_t size, const char *separators)
{
    size_t columns = 1;
    char separator = '\0';
    for (size_t at = 0; at < size && text[at] != '"'; at++) {
        if (!separator && text[at] && strchr(separators, text[at]))
            separator = text[at];
        columns += separator && text[at] == separator;
    }
    return columns;
}

static bool holds_any(const char *text, size_t size, const char *bytes)
{
    for (; *bytes; bytes++) {
        if (memchr(text, *bytes, size))
            return true;
    }
    return false;
}

/* Checks a line that has grown longer than any key, and refuses it if it exceeds a limit. */
static outcome check_long_line(const input *from, const input_line *line)
{
    const line_shape *shape = &from->shape;
    const uint64_t number = from->line_number + 1;
    if (shape->kind == LINE_HEADER)
        return input_refuse(from, number, "the header is longer than the limit of %zu bytes",
                            MAX_HEADER_SIZE);
    if (shape->kind == LINE_KEY && !holds_any(line->text, line->size, shape->separators))
        return input_refuse(from, number, "the key is longer than the limit of %zu bytes",
                            SKS_MAX_KEY_SIZE);
    if (count_columns(line->text, line->size, shape->separators) > MAX_COLUMNS)
        return input_refuse(from, number, "the row has more than the limit of %zu columns",
                            MAX_COLUMNS);
    if (line->size > MAX_LINE_SIZE)
        return input_refuse(from, number, "the value is longer than the limit of %zu bytes",
                            SKS_MAX_VALUE_SIZE);
    return DONE;
}

static outcome read_more(input *from)
{
    if (!from->keeps_text && from->next > 0) {
        from->text.size -= from->next;
        memmove(from->text.data, (char *)from->text.data + from->next, from->text.size);
        from->next = 0;
    }
    return decoder_read(&from->source, &from->text);
}

/* Extends `line` over the text read so far, and returns whether the line's ending was found. Clears
 * `plain` on meeting a byte that needs UTF-8 validation. */
static bool extend(const input *from, input_line *line, bool *plain)
{
    size_t available = from->text.size - from->next;
    if (available == 0)
        return false;
    line->text = (char *)from->text.data + from->next;
    const uint8_t *text = (const uint8_t *)line->text;
    size_t at = line->size;
    for (; at < available; at++) {
        if (text[at] > '\r' && text[at] < 0x80)
            continue;
        if (text[at] == '\n' || text[at] == '\r')
            break;
        if (text[at] != '\t')
            *plain = false;
    }
    line->size = at;
    if (at == available)
        return false;
    bool is_last = at + 1 == available;
    if (text[at] == '\r' && is_last && !from->source.ended)
        return false; /* its LF may come with the next read */
    line->ending_size = text[at] == '\r' && !is_last && text[at + 1] == '\n' ? 2 : 1;
    return true;
}

outcome input_next(input *from, input_line *line)
{
    *line = (input_line){0};
    bool plain = true;
    size_t next_check = MAX_KEY_TEXT;
    while (!extend(from, line, &plain)) {
        if (from->source.starved)
            return input_refuse_for_memory(from, from->line_number + 1);
        if (from->source.undecodable)
            return input_refuse(from, from->line_number + 1,
                                "not valid %s: the file is damaged, or needs another --encoding",
                                from->source.encoding);
        if (from->source.ended)
            break;
        outcome result = DONE;
        if (line->size > next_check) {
            result = check_long_line(from, line);
            next_check = MIN(16 * line->size, MAX_LINE_SIZE);
        }
        if (result == DONE)
            result = read_more(from);
        if (result != DONE)
            return result;
    }
    if (!line->text)
        return DONE;
    from->next += line->size + line->ending_size;
    from->line_number++;
    return plain ? DONE : validate(from, line);
}
