/* Parses the column that --key or --value names, and finds that column in a header. */
#ifndef CLI_INPUT_COLUMN_H
#define CLI_INPUT_COLUMN_H

#include "input/csv_reader.h"

typedef struct {
    const char *text;
    size_t number; /* from 1, or 0 if `text` is a name */
} column;

outcome column_parse(const char *flag_name, const char *text, column *wanted);

/* Returns how many fields of the current row match `wanted`, and sets `index` to one of them. A
 * number matches the field at that position. A number beyond the last field is tried as a name,
 * such as a year. A name matches the fields that equal it exactly. If there are none, the name is
 * compared again, ignoring case and surrounding spaces. */
size_t column_find(const column *wanted, const csv_reader *header, size_t *index);

#endif
