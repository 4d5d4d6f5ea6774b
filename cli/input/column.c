#include "input/column.h"

#include "arguments.h"
#include "terminal/utf8.h"

#include <locale.h>
#include <string.h>
#include <wctype.h>

outcome column_parse(const char *flag_name, const char *text, column *wanted)
{
    const char *end = text;
    uint64_t number = 0;
    bool is_number = read_decimal(&end, &number) && *end == '\0' && number < SIZE_MAX;
    *wanted = (column){.text = text, .number = is_number ? (size_t)number : 0};
    if (text[0] == '\0' || (is_number && number == 0))
        return report_bad_input("%s takes a header name, or a column number counted from 1",
                                flag_name);
    return DONE;
}

/* Takes one character off a name that is not empty. A stray byte counts as a character. */
static uint32_t take_character(sks_slice *name)
{
    const uint8_t *text = name->data;
    uint32_t code = text[0];
    size_t length = utf8_decode(text, name->size, &code);
    length += length == 0;
    *name = sks_bytes(text + length, name->size - length);
    return code;
}

/* Quotes count as padding, because a quote after a space, as in `id, "name"`, stays in the
 * field. */
static bool is_padding(uint32_t code)
{
    enum { NO_BREAK_SPACE = 0xa0, ZERO_WIDTH_SPACE = 0x200b, WIDE_SPACE = 0x3000, MARK = 0xfeff };
    return code <= ' ' || code == '"' || code == NO_BREAK_SPACE || code == ZERO_WIDTH_SPACE ||
           code == WIDE_SPACE || code == MARK;
}

static sks_slice trimmed(sks_slice name)
{
    const char *start = NULL;
    const char *end = NULL;
    while (name.size > 0) {
        const char *here = name.data;
        if (is_padding(take_character(&name)))
            continue;
        start = start ? start : here;
        end = name.data;
    }
    return sks_bytes(start, start ? (size_t)(end - start) : 0);
}

/* The user's locale must not decide which names match. Without C.UTF-8, only ASCII has case. */
static wint_t folded(uint32_t code)
{
    static locale_t unicode;
    if (code >= 0x80 && !unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    if (code < 0x80 || !unicode)
        return towlower(code);
    return towlower_l(towupper_l(code, unicode), unicode); /* Greek has two small sigmas */
}

static bool loosely_equal(sks_slice a, sks_slice b)
{
    a = trimmed(a);
    b = trimmed(b);
    while (a.size > 0 && b.size > 0) {
        if (folded(take_character(&a)) != folded(take_character(&b)))
            return false;
    }
    return a.size == b.size;
}

static bool exactly_equal(sks_slice a, sks_slice b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

static size_t count_fields(const csv_reader *header, bool (*equal)(sks_slice, sks_slice),
                           const char *name, size_t *index)
{
    size_t count = 0;
    for (size_t i = 0; i < header->width; i++) {
        size_t size = 0;
        const char *field = csv_reader_field(header, i, &size);
        if (equal(sks_bytes(field, size), sks_text(name))) {
            *index = i;
            count++;
        }
    }
    return count;
}

size_t column_find(const column *wanted, const csv_reader *header, size_t *index)
{
    if (wanted->number > 0 && wanted->number <= header->width) {
        *index = wanted->number - 1;
        return 1;
    }
    size_t count = count_fields(header, exactly_equal, wanted->text, index);
    return count > 0 ? count : count_fields(header, loosely_equal, wanted->text, index);
}
