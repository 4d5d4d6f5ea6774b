#include "terminal/notation.h"

#include "terminal/output.h"
#include "terminal/utf8.h"

#include <string.h>

enum { LONGEST_ESCAPE = 4 };

/* Each byte of `escaped` is written as a backslash and the letter at the same index in
 * `letters`. */
static const char escaped[] = {'\t', '\n', '\r', '\\'};
static const char letters[] = {'t', 'n', 'r', '\\'};

static size_t spell_hex(uint8_t byte, char *text)
{
    static const char digits[] = "0123456789abcdef";
    text[0] = digits[byte >> 4U];
    text[1] = digits[byte & 0xfU];
    return 2;
}

static size_t spell_escape(uint8_t byte, char *text)
{
    const char *known = memchr(escaped, byte, sizeof escaped);
    text[0] = '\\';
    if (known) {
        text[1] = letters[known - escaped];
        return 2;
    }
    text[1] = 'x';
    return 2 + spell_hex(byte, text + 2);
}

/* The length of the first character if it stands for itself, or 0 if its byte needs an escape. */
static size_t literal_length(const uint8_t *bytes, size_t size)
{
    if (bytes[0] >= 0x80)
        return utf8_decode(bytes, size, NULL);
    return bytes[0] >= ' ' && bytes[0] != 0x7f && bytes[0] != '\\';
}

static size_t literal_length_on_terminal(const uint8_t *bytes, size_t size)
{
    return literal_length(bytes, size) > 0 ? utf8_harmless_length(bytes, size) : 0;
}

static void print_with_escapes(sks_slice bytes, size_t (*literal)(const uint8_t *, size_t))
{
    const uint8_t *data = bytes.data;
    size_t printed = 0;
    for (size_t at = 0; at < bytes.size;) {
        size_t length = literal(data + at, bytes.size - at);
        if (length > 0) {
            at += length;
            continue;
        }
        char escape[LONGEST_ESCAPE];
        output_bytes(data + printed, at - printed);
        output_bytes(escape, spell_escape(data[at], escape));
        printed = ++at;
    }
    if (printed < bytes.size)
        output_bytes(data + printed, bytes.size - printed);
}

void print_escaped(sks_slice bytes)
{
    if (output_is_terminal())
        print_with_escapes(bytes, literal_length_on_terminal);
    else
        print_with_escapes(bytes, literal_length);
}

void print_verbatim(sks_slice bytes)
{
    if (output_is_terminal())
        print_with_escapes(bytes, utf8_harmless_length);
    else
        output_bytes(bytes.data, bytes.size);
}

void print_hex(sks_slice bytes)
{
    const uint8_t *data = bytes.data;
    char text[512];
    for (size_t at = 0; at < bytes.size;) {
        size_t size = 0;
        while (at < bytes.size && size < sizeof text)
            size += spell_hex(data[at++], text + size);
        output_bytes(text, size);
    }
}

static bool is_utf8(sks_slice bytes)
{
    size_t length = 1;
    for (size_t at = 0; at < bytes.size && length > 0; at += length)
        length = utf8_decode((const uint8_t *)bytes.data + at, bytes.size - at, NULL);
    return length > 0;
}

void print_json_hex(sks_slice bytes)
{
    output_text("{\"hex\": \"");
    print_hex(bytes);
    output_text("\"}");
}

void print_json_text(sks_slice bytes)
{
    if (!is_utf8(bytes)) {
        print_json_hex(bytes);
        return;
    }
    output_char('"');
    for (size_t at = 0; at < bytes.size;) {
        const uint8_t *text = (const uint8_t *)bytes.data + at;
        uint32_t code = 0;
        const size_t length = utf8_decode(text, bytes.size - at, &code);
        char escape[LONGEST_ESCAPE];
        if (code == '"')
            output_text("\\\"");
        else if (memchr(escaped, *text, sizeof escaped))
            output_bytes(escape, spell_escape(*text, escape));
        else if (is_control_character(code))
            output_format("\\u%04x", (unsigned)code);
        else
            output_bytes(text, length);
        at += length;
    }
    output_char('"');
}

excerpt excerpt_of(sks_slice bytes, bool hex)
{
    excerpt result = {{0}};
    const uint8_t *data = bytes.data;
    size_t at = 0;
    size_t size = 0;
    while (at < bytes.size && size + LONGEST_ESCAPE + sizeof "..." <= sizeof result.text) {
        size_t length = hex ? 0 : literal_length(data + at, bytes.size - at);
        if (length > 0) {
            memcpy(result.text + size, data + at, length);
            size += length;
            at += length;
        } else {
            size += (hex ? spell_hex : spell_escape)(data[at++], result.text + size);
        }
    }
    if (at < bytes.size)
        memcpy(result.text + size, "...", sizeof "...");
    return result;
}

static bool read_hex_pair(const char *text, size_t size, char *byte)
{
    /* A digit's value plus one, so that zero marks what is not a digit. */
    static const uint8_t values[256] = {
        ['0'] = 1,  ['1'] = 2,  ['2'] = 3,  ['3'] = 4,  ['4'] = 5,  ['5'] = 6,
        ['6'] = 7,  ['7'] = 8,  ['8'] = 9,  ['9'] = 10, ['a'] = 11, ['b'] = 12,
        ['c'] = 13, ['d'] = 14, ['e'] = 15, ['f'] = 16, ['A'] = 11, ['B'] = 12,
        ['C'] = 13, ['D'] = 14, ['E'] = 15, ['F'] = 16};
    if (size < 2)
        return false;
    unsigned high = values[(uint8_t)text[0]];
    unsigned low = values[(uint8_t)text[1]];
    *byte = (char)((high - 1) << 4U | (low - 1));
    return high != 0 && low != 0;
}

static const char *decode_hex(char *text, size_t *size)
{
    for (size_t i = 0; i < *size / 2; i++) {
        if (!read_hex_pair(text + 2 * i, 2, text + i))
            return "has a character that is not a hex digit";
    }
    if (*size % 2 != 0)
        return "has an odd number of hex digits";
    *size /= 2;
    return NULL;
}

/* Reads what follows a backslash. Returns its length, or 0 if it is no escape. */
static size_t read_escape(notation form, const char *text, size_t size, char *byte)
{
    if (size == 0)
        return 0;
    if (form == NOTATION_DUMP_PRINT && text[0] != '\\')
        return read_hex_pair(text, size, byte) ? 2 : 0;
    if (text[0] == 'x')
        return read_hex_pair(text + 1, size - 1, byte) ? 3 : 0;
    const char *known = memchr(letters, text[0], sizeof letters);
    if (!known)
        return 0;
    *byte = escaped[known - letters];
    return 1;
}

static bool decode_escapes(notation form, char *text, size_t *size)
{
    const char *first = memchr(text, '\\', *size);
    if (!first)
        return true;
    size_t decoded = (size_t)(first - text);
    for (size_t at = decoded; at < *size;) {
        char byte = text[at++];
        if (byte == '\\') {
            size_t length = read_escape(form, text + at, *size - at, &byte);
            if (length == 0)
                return false;
            at += length;
        }
        text[decoded++] = byte;
    }
    *size = decoded;
    return true;
}

const char *notation_decode(notation form, char *text, size_t *size)
{
    if (form == NOTATION_HEX)
        return decode_hex(text, size);
    if (decode_escapes(form, text, size))
        return NULL;
    if (form == NOTATION_DUMP_PRINT)
        return "has a backslash that begins no escape; some versions of mdb_dump -p write those, "
               "so dump without -p";
    return "has a backslash that begins none of \\t, \\n, \\r, \\\\ and \\xNN; double it, or give "
           "--key 1 --value 2 to read backslashes as text";
}
