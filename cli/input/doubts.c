#include "input/doubts.h"

#include "input/buffer.h"
#include "terminal/utf8.h"

#include <ctype.h>
#include <inttypes.h>
#include <string.h>
#include <sys/param.h>

static const char *const warnings[DOUBT_COUNT] = {
    [DOUBT_ESCAPES] = "backslashes were decoded as the escapes that scan prints; to store them as "
                      "text, give --key 1 --value 2",
    [DOUBT_QUOTES] = "the quotes around a field were stored; to read them as in CSV, give --key 1 "
                     "--value 2",
    [DOUBT_SWALLOWED_ROWS] = "a quoted field holds what looks like further rows; if quotes are "
                             "text in this file, give --no-quoting",
    [DOUBT_COMMENT] = "what looks like a comment was stored; to pass over such lines, give "
                      "--comment '#'",
    [DOUBT_TITLE] = "what looks like a title or a header was stored; to pass over it, give "
                    "--header, with columns such as --key 1 --value 2",
    [DOUBT_TOTAL] = "the last row looks like a total, and was stored; delete its key if it is one",
    [DOUBT_SPACES] = "in every row the key or the value begins with a space, which was stored; "
                     "remove the spaces after the separators if they are not meant",
    [DOUBT_SPACED_QUOTE] =
        "a quote after a space is text, so the field ends at the next separator; "
        "remove the space if the quote is to hold it together",
    [DOUBT_EMPTY_KEY] = "the key is empty; of such rows only the last is kept",
    [DOUBT_MARK] = "the key begins with a byte-order mark, as where files were joined; load them "
                   "one by one",
};

void doubts_note(doubts *seen, doubt kind, uint64_t line_number, bool strong)
{
    if (seen->lines[kind] == 0 || (strong && !seen->strong[kind]))
        seen->lines[kind] = line_number;
    seen->strong[kind] |= strong;
}

/* Whether what follows a lone backslash, to the end of the field, could be a file's name. */
static bool is_file_name(const char *text, const char *end)
{
    enum { LONGEST_NAME = 64, LONGEST_EXTENSION = 4 };
    const char *dot = NULL;
    for (const char *at = text; end - text <= LONGEST_NAME && at < end; at++)
        dot = *at == '.' ? at : dot;
    if (!dot || dot + 1 == end || end - dot > LONGEST_EXTENSION + 1)
        return false;
    for (; text < end; text++) {
        if (!isalnum((unsigned char)*text) && !strchr("._-", *text))
            return false;
    }
    return isalpha((unsigned char)dot[1]);
}

/* Whether the text holds a Windows path with single backslashes. `scan` would have doubled them. */
static bool holds_windows_path(const char *text, size_t size)
{
    const char *end = text + size;
    const bool names_a_server = size > 4 && text[0] == '\\' && text[1] == '\\' &&
                                isalnum((unsigned char)text[2]) && isalnum((unsigned char)text[3]);
    for (const char *at = text; at + 1 < end; at++) {
        if (*at != '\\' || *++at == '\\')
            continue;
        const ptrdiff_t before = at - 1 - text;
        const bool follows_drive = before >= 2 && at[-2] == ':' && isalpha((unsigned char)at[-3]) &&
                                   (before == 2 || !isalnum((unsigned char)at[-4]));
        const bool begins_word = *at != 'x' && at + 1 < end && isalnum((unsigned char)at[1]);
        if (begins_word && (names_a_server || follows_drive || is_file_name(at, end)))
            return true;
    }
    return false;
}

static void see_field(doubts *seen, uint64_t line_number, const char *text, size_t size,
                      bool is_key)
{
    if (memchr(text, '\\', size))
        doubts_note(seen, DOUBT_ESCAPES, line_number, holds_windows_path(text, size));
    /* A value may well be a string of JSON, but only CSV doubles the quotes inside. */
    if (size >= 2 && text[0] == '"' && text[size - 1] == '"')
        doubts_note(seen, DOUBT_QUOTES, line_number,
                    (is_key && seen->rows == 0) || memmem(text + 1, size - 2, "\"\"", 2));
}

void doubts_see_line(doubts *seen, const input *from, const input_line *line, size_t key_size)
{
    seen->unlike_scan |= from->source.encoding || from->line_number != seen->rows + 1 ||
                         line->ending_size != 1 || line->text[line->size] != '\n';
    if (is_comment(line, '#'))
        doubts_note(seen, DOUBT_COMMENT, from->line_number, false);
    see_field(seen, from->line_number, line->text, key_size, true);
    see_field(seen, from->line_number, line->text + key_size + 1, line->size - key_size - 1, false);
}

static bool is_number(sks_slice value)
{
    const char *text = value.data;
    bool has_digit = false;
    for (size_t i = 0; i < value.size; i++) {
        if (isdigit((unsigned char)text[i]))
            has_digit = true;
        else if (!strchr("+-.,:/ $%", text[i]))
            return false;
    }
    return has_digit;
}

static bool is_word(sks_slice text, const char *word)
{
    return text.size == strlen(word) && strncasecmp(text.data, word, text.size) == 0;
}

static void see_first_entry(doubts *seen, uint64_t line_number, sks_slice key, sks_slice value)
{
    seen->first_line = line_number;
    seen->first_value_is_empty = value.size == 0;
    seen->first_value_is_number = is_number(value);
    if (is_word(key, "key") || is_word(key, "id") || is_word(key, "name"))
        doubts_note(seen, DOUBT_TITLE, line_number, is_word(value, "value"));
}

static void see_later_entry(doubts *seen, sks_slice key, sks_slice value)
{
    const sks_buffer *last = &seen->last_key;
    int order = memcmp(key.data, last->data, MIN(key.size, last->size));
    if (order == 0)
        order = (key.size > last->size) - (key.size < last->size);
    seen->rose |= order >= 0;
    seen->fell |= order <= 0;
    seen->unlike_scan |= seen->rose && seen->fell;
    if (key.size == 0)
        return;
    seen->later_values++;
    seen->later_empty_values += value.size == 0;
    if (seen->later_numbers + 1 == seen->later_values)
        seen->later_numbers += is_number(value);
}

static bool begins_with_space(sks_slice text)
{
    return text.size > 0 && *(const char *)text.data == ' ';
}

static bool begins_with_spaced_quote(sks_slice field)
{
    const char *text = field.data;
    size_t spaces = 0;
    while (spaces < field.size && text[spaces] == ' ')
        spaces++;
    return spaces > 0 && spaces < field.size && text[spaces] == '"';
}

outcome doubts_see_entry(doubts *seen, uint64_t line_number, sks_slice key, sks_slice value)
{
    if (seen->rows++ == 0)
        see_first_entry(seen, line_number, key, value);
    else
        see_later_entry(seen, key, value);
    if (key.size == 0)
        doubts_note(seen, DOUBT_EMPTY_KEY, line_number, value.size == 0);
    else if (key.size >= UTF8_MARK_SIZE && memcmp(key.data, UTF8_MARK, UTF8_MARK_SIZE) == 0)
        doubts_note(seen, DOUBT_MARK, line_number, false);
    if (begins_with_spaced_quote(key) || begins_with_spaced_quote(value))
        doubts_note(seen, DOUBT_SPACED_QUOTE, line_number, false);
    seen->last_line = line_number;
    seen->spaced_rows += begins_with_space(key) || begins_with_space(value);
    seen->last_key.size = 0;
    return buffer_append(&seen->last_key, key.data, key.size) ? DONE : report_no_memory();
}

void doubts_report(doubts *seen, const input *from)
{
    const bool has_title = seen->first_value_is_empty && seen->later_empty_values == 0;
    const bool has_header =
        !seen->first_value_is_number && seen->later_numbers == seen->later_values;
    if (seen->later_values > 0 && (has_title || has_header))
        doubts_note(seen, DOUBT_TITLE, seen->first_line, has_title);
    const sks_slice last_key = sks_buffer_slice(&seen->last_key);
    if (is_word(last_key, "total") || is_word(last_key, "grand total") || is_word(last_key, "sum"))
        doubts_note(seen, DOUBT_TOTAL, seen->last_line, false);
    if (seen->rows > 0 && seen->spaced_rows == seen->rows)
        doubts_note(seen, DOUBT_SPACES, seen->first_line, false);
    for (unsigned kind = 0; kind < DOUBT_COUNT; kind++) {
        if (seen->lines[kind] > 0 && (seen->unlike_scan || seen->strong[kind]) &&
            !(seen->dismissed & 1U << kind))
            report("%s: warning: line %" PRIu64 ": %s", from->source.name, seen->lines[kind],
                   warnings[kind]);
    }
}

void doubts_free(doubts *seen)
{
    sks_buffer_free(&seen->last_key);
}
