/* UTF-8 as RFC 3629 defines it: shortest forms only, no surrogates, nothing past U+10FFFF. The C
 * library's decoders depend on the locale and accept more. */
#ifndef CLI_TERMINAL_UTF8_H
#define CLI_TERMINAL_UTF8_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define UTF8_MARK "\xef\xbb\xbf"
#define UTF8_MARK_SIZE 3

/* Returns the length of the character that `text` begins with, or 0 if it is not one. `size` is
 * at least 1. `code_point` may be NULL. */
size_t utf8_decode(const uint8_t *text, size_t size, uint32_t *code_point);

/* Whether a terminal may act on the character, or reorder the text around it, rather than show it:
 * the C0 and C1 controls, and Unicode's marks, embeddings, overrides and isolates of direction. */
bool is_control_character(uint32_t code);

/* Returns the length of the first character if it is safe to show on a terminal, and otherwise 0.
 * Tabs and newlines count as safe. */
size_t utf8_harmless_length(const uint8_t *text, size_t size);

#endif
