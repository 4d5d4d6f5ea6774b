#include "input/input.h"

#include "terminal/utf8.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* The largest key and value with every byte escaped, a tab and an ending. */
#define MAX_LINE_SIZE (4 * ((uint64_t)SKS_MAX_KEY_SIZE + SKS_MAX_VALUE_SIZE) + 3)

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

outcome input_refuse(const input *from, uint64_t line_number, const char *format, ...)
{
    char problem[1024];
    va_list values;
    va_start(values, format);
    (void)vsnprintf(problem, sizeof problem, format, values);
    va_end(values);
    return report_bad_input("%s: line %" PRIu64 ": %s", from->source.name, line_number, problem);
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
        /* Zero bytes are valid UTF-8, but far likelier to be UTF-16 without a mark. */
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

static outcome read_more(input *from)
{
    if (from->text.size - from->next > MAX_LINE_SIZE)
        return input_refuse(from, from->line_number + 1, "too long for any key and value");
    if (!from->keeps_text && from->next > 0) {
        from->text.size -= from->next;
        memmove(from->text.data, (char *)from->text.data + from->next, from->text.size);
        from->next = 0;
    }
    return decoder_read(&from->source, &from->text);
}

/* Extends `line` over the text that has been read, and says whether that reached its ending.
 * Clears `plain` at a byte that calls for validation. */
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
    while (!extend(from, line, &plain)) {
        if (from->source.undecodable)
            return input_refuse(from, from->line_number + 1,
                                "not valid %s: the file is damaged, or needs another --encoding",
                                from->source.encoding);
        if (from->source.ended)
            break;
        outcome result = read_more(from);
        if (result != DONE)
            return result;
    }
    if (!line->text)
        return DONE;
    from->next += line->size + line->ending_size;
    from->line_number++;
    return plain ? DONE : validate(from, line);
}
