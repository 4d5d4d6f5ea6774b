/* The ways in which any bytes are written as text on one line. */
#ifndef CLI_TERMINAL_NOTATION_H
#define CLI_TERMINAL_NOTATION_H

#include <skipstone/db.h>

typedef enum {
    NOTATION_ESCAPED, /* as `scan` prints: \t, \n, \r, \\ and \xNN */
    NOTATION_HEX,
    NOTATION_DUMP_PRINT /* a dump's format=print: \\ and \NN; read but never written */
} notation;

/* These write to standard output. On a terminal, the first two escape control characters. */
void print_escaped(sks_slice bytes);
void print_verbatim(sks_slice bytes);
void print_hex(sks_slice bytes);

/* These print a JSON value: a string, or an object such as {"hex": "00ff"}. print_json_text()
 * prints a string if the bytes are UTF-8. */
void print_json_text(sks_slice bytes);
void print_json_hex(sks_slice bytes);

/* Decodes `text` in place and shortens `size` to match. Returns NULL, or a phrase that says what is
 * wrong with the text, such as "has an odd number of hex digits". */
const char *notation_decode(notation form, char *text, size_t *size);

/* Bytes made fit for a message: escaped or in hex, and cut short with "..." if need be. */
typedef struct {
    char text[200];
} excerpt;

excerpt excerpt_of(sks_slice bytes, bool hex);

#endif
