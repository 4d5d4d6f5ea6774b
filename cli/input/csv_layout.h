/* Works out from the first rows of a CSV file its separator, its header and the wanted columns.
 * Where the file leaves a real doubt, it asks for a flag and does not guess. */
#ifndef CLI_INPUT_CSV_LAYOUT_H
#define CLI_INPUT_CSV_LAYOUT_H

#include "arguments.h"
#include "input/column.h"

/* What the command line says. */
typedef struct {
    column columns[2];   /* by field_role */
    csv_dialect dialect; /* its separator is 0 to detect it */
    bool has_header;
} csv_request;

typedef struct {
    csv_dialect dialect;
    size_t indexes[2];      /* by field_role, from 0 */
    size_t width;           /* a row that fills more fields has a separator too many */
    uint64_t header_line;   /* 0 if there is none */
    uint64_t skipped_lines; /* before the first row of data */
} csv_layout;

outcome csv_request_parse(const arguments *given, csv_request *request);

/* `from` must be unread, and is left before its first row of data. */
outcome csv_layout_detect(input *from, const csv_request *request, csv_layout *layout);

#endif
