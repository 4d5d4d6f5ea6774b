/* Formats that people have their data in, and that the command does not read as they are. */
#ifndef CLI_INPUT_FOREIGN_H
#define CLI_INPUT_FOREIGN_H

#include <skipstone/base.h>

/* Each takes the first bytes of a file, and returns what the file is and the way on, as a
 * predicate, or NULL. */
const char *foreign_binary_format(sks_slice start);
const char *foreign_text_format(sks_slice start, bool has_separator);

#endif
