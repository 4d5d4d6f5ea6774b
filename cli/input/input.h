/* Reads an input file as numbered lines of valid UTF-8. A line ends with LF, CRLF, CR or the end of
 * the file. */
#ifndef CLI_INPUT_INPUT_H
#define CLI_INPUT_INPUT_H

#include "input/decoder.h"
#include "terminal/notation.h"

/* What a line is expected to begin with. Keys and headers have size limits, so an endless line can
 * be refused long before memory runs out. */
typedef struct {
    enum { LINE_ANY, LINE_KEY, LINE_HEADER } kind;
    char separators[4]; /* one of these ends a field */
} line_shape;

typedef struct {
    decoder source;
    sks_buffer text;
    size_t next;          /* where in `text` the next line begins */
    uint64_t line_number; /* of the line last returned */
    bool keeps_text;      /* set it before the first line to allow input_rewind() */
    const char *remedy;   /* what to tell the user about text that is not UTF-8 */
    /* These stop the file from being reported as another text format. */
    bool is_dump, has_separator;
    line_shape shape;    /* of the next line */
    uint64_t quote_line; /* the line on which a quote that is still open began, or 0 */
} input;

typedef struct {
    /* NULL after the last line; the caller may modify the text until the next call. */
    char *text;
    size_t size;        /* without the ending */
    size_t ending_size; /* the ending follows the text */
} input_line;

/* Takes what decoder_open() takes. Call input_close() afterwards, whatever the result. */
outcome input_open(input *from, const char *path, const char *encoding);
void input_close(input *from);

outcome input_next(input *from, input_line *line);

/* Whether the line begins with `mark`, which is 0 where there are no comments. */
static inline bool is_comment(const input_line *line, char mark)
{
    return mark != '\0' && line->size > 0 && line->text[0] == mark;
}

/* Goes back to the first line. */
void input_rewind(input *from);

/* Returns NULL, or a phrase as in foreign.h if the file looks like another format. */
const char *input_foreign_format(const input *from);

/* Reports that memory ran out within the line or the quote that is being read. */
outcome input_refuse_for_memory(const input *from, uint64_t line_number);

/* Reports what is wrong with a line, and returns BAD_INPUT. If the file looks like another format,
 * that format is reported instead. */
outcome input_refuse(const input *from, uint64_t line_number, const char *format, ...)
    PRINTF_LIKE(3, 4);

typedef enum { FIELD_KEY, FIELD_VALUE } field_role;

/* Refuses a key or a value that is past the library's limit. */
outcome input_check_size(const input *from, uint64_t line_number, field_role role, size_t size);

/* Decodes a key or a value in place, and checks its size. */
outcome input_decode(const input *from, uint64_t line_number, field_role role, notation form,
                     char *text, size_t *size);

#endif
