/* A column as --key or --value gives it, and where a header has it. */
#ifndef CLI_INPUT_COLUMN_H
#define CLI_INPUT_COLUMN_H

#include "input/csv_reader.h"

typedef struct {
    const char *text;
    size_t number; /* from 1, or 0 if `text` is a name */
} column;

outcome column_parse(const char *flag_name, const char *text, column *wanted);

/* Returns how many fields of the current row fit `wanted`, and sets `index` to one of them. A
 * number fits the field at that place, and past the last field it is tried as a name, such as a
 * year. A name fits the fields equal to it or, failing that, those equal but for case and the
 * spaces around them. */
size_t column_find(const column *wanted, const csv_reader *header, size_t *index);

#endif
