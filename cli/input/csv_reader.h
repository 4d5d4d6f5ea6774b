/* Reads rows of CSV (RFC 4180) through libcsv. Fields are not trimmed, and empty rows are skipped.
 * Unlike in the RFC, a quote inside an unquoted field is plain text, as in `5" disk`. */
#ifndef CLI_INPUT_CSV_READER_H
#define CLI_INPUT_CSV_READER_H

#include "input/input.h"

#include <csv.h>

typedef struct {
    char separator;
    char comment; /* a line that begins with this character is skipped; 0 for none */
    bool no_quoting;
} csv_dialect;

typedef struct {
    /* The current row. */
    size_t width;         /* the number of fields; 0 after the last row, or if `fault` is set */
    size_t filled_width;  /* without the empty fields at its end */
    uint64_t line_number; /* where it begins */
    bool follows_empty_row;
    const char *fault; /* NULL, or what is wrong with the row's quotes; reading can continue */

    bool begins_with_hash;

    input *from;
    csv_dialect dialect;
    size_t read_limit;   /* reading stops, even within a row, past this offset; 0 for no limit */
    uint64_t field_line; /* the line on which the current field began */
    struct csv_parser parser;
    sks_buffer bytes, ends; /* the fields one after another, and a size_t for where each ends */
    bool row_ended, starved;
} csv_reader;

void csv_reader_init(csv_reader *rows, input *from, csv_dialect dialect);
void csv_reader_free(csv_reader *rows);

outcome csv_reader_next(csv_reader *rows);

/* A field of the current row, counted from 0. The caller may change its bytes. */
char *csv_reader_field(const csv_reader *rows, size_t index, size_t *size);

#endif
