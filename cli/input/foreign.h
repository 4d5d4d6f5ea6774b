/* Recognizes common file formats that the command cannot read directly, such as gzip and JSON. */
#ifndef CLI_INPUT_FOREIGN_H
#define CLI_INPUT_FOREIGN_H

#include <skipstone/base.h>

/* Each takes the first bytes of a file. It returns NULL, or a phrase to follow the file's name that
 * gives the format and advice: "is a Parquet file; convert it to CSV". */
const char *foreign_binary_format(sks_slice start);
const char *foreign_text_format(sks_slice start, bool has_separator);

#endif
