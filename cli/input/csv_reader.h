/* Rows of CSV by RFC 4180, through libcsv. Nothing is trimmed, and empty rows are passed over.
 * One departure: a quote inside a field that did not begin with one is text, as in `5" disk`. */
#ifndef CLI_INPUT_CSV_READER_H
#define CLI_INPUT_CSV_READER_H

#include "input/input.h"

#include <csv.h>

typedef struct {
    /* The current row. */
    size_t width;         /* its number of fields: 0 after the last row, or with a fault */
    size_t filled_width;  /* without the empty fields at its end */
    uint64_t line_number; /* where it begins */
    bool follows_empty_row;
    const char *fault; /* NULL, or what is wrong with its quotes; reading can go on */

    input *from;
    struct csv_parser parser;
    sks_buffer bytes, ends; /* the fields one after another, and a size_t for where each ends */
    bool row_ended;
    outcome stored; /* from the parser's callbacks, which cannot return it */
} csv_reader;

void csv_reader_init(csv_reader *rows, input *from, char separator);
void csv_reader_free(csv_reader *rows);

outcome csv_reader_next(csv_reader *rows);

/* A field of the current row, counted from 0. The caller may change its bytes. */
char *csv_reader_field(const csv_reader *rows, size_t index, size_t *size);

#endif
