/* An input file as numbered lines of valid UTF-8. A line ends with LF, CRLF, CR or the file. */
#ifndef CLI_INPUT_INPUT_H
#define CLI_INPUT_INPUT_H

#include "input/decoder.h"
#include "terminal/notation.h"

typedef struct {
    decoder source;
    sks_buffer text;
    size_t next;          /* where in `text` the next line begins */
    uint64_t line_number; /* of the line last returned */
    bool keeps_text;      /* set it before the first line to allow input_rewind() */
    const char *remedy;   /* what to tell the user about text that is not UTF-8 */
} input;

typedef struct {
    char *text;         /* NULL after the last line; the caller's to change until the next call */
    size_t size;        /* without the ending */
    size_t ending_size; /* the ending follows the text */
} input_line;

/* Takes what decoder_open() takes. Call input_close() afterwards, whatever the result. */
outcome input_open(input *from, const char *path, const char *encoding);
void input_close(input *from);

outcome input_next(input *from, input_line *line);

/* Goes back to the first line. */
void input_rewind(input *from);

/* Reports what is wrong with a line, and returns BAD_INPUT. */
outcome input_refuse(const input *from, uint64_t line_number, const char *format, ...)
    PRINTF_LIKE(3, 4);

typedef enum { FIELD_KEY, FIELD_VALUE } field_role;

/* Refuses a key or a value that is past the library's limit. */
outcome input_check_size(const input *from, uint64_t line_number, field_role role, size_t size);

/* Decodes a key or a value in place, and checks its size. */
outcome input_decode(const input *from, uint64_t line_number, field_role role, notation form,
                     char *text, size_t *size);

#endif
