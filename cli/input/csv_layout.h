/* Detects a CSV file's separator, header and wanted columns from the first rows. If the file is
 * ambiguous, detection fails with a message that asks for a flag. */
#ifndef CLI_INPUT_CSV_LAYOUT_H
#define CLI_INPUT_CSV_LAYOUT_H

#include "arguments.h"
#include "input/column.h"

/* What the command line says. */
typedef struct {
    column columns[2];   /* by field_role */
    csv_dialect dialect; /* a separator of 0 asks for detection */
    bool has_header;
} csv_request;

typedef struct {
    csv_dialect dialect;
    size_t indexes[2];      /* by field_role, from 0 */
    size_t width;           /* a row with more filled fields has a stray separator */
    uint64_t header_line;   /* 0 if there is none */
    uint64_t skipped_lines; /* before the first row of data */
} csv_layout;

outcome csv_request_parse(const arguments *given, csv_request *request);

/* Nothing may have been read from `from` yet. Afterwards its next row is the first row of data. */
outcome csv_layout_detect(input *from, const csv_request *request, csv_layout *layout);

#endif
