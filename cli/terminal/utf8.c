#include "terminal/utf8.h"

static size_t length_from_lead(uint8_t lead)
{
    if (lead < 0x80)
        return 1;
    if (lead < 0xc0 || lead >= 0xf8)
        return 0;
    if (lead < 0xe0)
        return 2;
    return lead < 0xf0 ? 3 : 4;
}

size_t utf8_decode(const uint8_t *text, size_t size, uint32_t *code_point)
{
    static const uint32_t lead_bits[] = {0, 0x7f, 0x1f, 0x0f, 0x07};
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    size_t length = length_from_lead(text[0]);
    if (length == 0 || length > size)
        return 0;
    uint32_t code = text[0] & lead_bits[length];
    for (size_t i = 1; i < length; i++) {
        if ((text[i] & 0xc0U) != 0x80)
            return 0;
        code = code << 6U | (text[i] & 0x3fU);
    }
    if (code < smallest[length] || code > 0x10ffff || (code >= 0xd800 && code <= 0xdfff))
        return 0;
    if (code_point)
        *code_point = code;
    return length;
}

bool is_control_character(uint32_t code)
{
    return code < ' ' || (code >= 0x7f && code <= 0x9f) || code == 0x61c || code == 0x200e ||
           code == 0x200f || (code >= 0x2028 && code <= 0x202e) ||
           (code >= 0x2066 && code <= 0x2069);
}

size_t utf8_harmless_length(const uint8_t *text, size_t size)
{
    uint32_t code = 0;
    const size_t length = utf8_decode(text, size, &code);
    return code == '\t' || code == '\n' || !is_control_character(code) ? length : 0;
}
