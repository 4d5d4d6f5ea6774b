/* Reads a file as a stream of UTF-8: drops a byte-order mark and converts other encodings. */
#ifndef CLI_INPUT_DECODER_H
#define CLI_INPUT_DECODER_H

#include "terminal/report.h"

#include <iconv.h>

typedef struct {
    const char *name; /* for messages */
    int fd;
    /* From the byte-order mark, or else from --encoding. NULL means that UTF-8 is assumed. */
    const char *encoding;
    bool started, converts, file_ended;
    iconv_t converter;
    sks_buffer raw; /* read but not yet converted */

    char start[256]; /* the first bytes after any byte-order mark, for detecting the format */
    size_t start_size;

    bool ended;       /* there is no more text */
    bool undecodable; /* the text ended because the next bytes are not valid in `encoding` */
    bool starved;     /* the text ended because memory ran out */
} decoder;

/* `path` "-" is standard input. `encoding` may be NULL. Call decoder_close() whatever the result.
 */
outcome decoder_open(decoder *from, const char *path, const char *encoding);
void decoder_close(decoder *from);

/* Appends some more text, possibly none. Text that needed no conversion is not validated. */
outcome decoder_read(decoder *from, sks_buffer *text);

/* Reads all of a file, or of standard input, as it is. Refuses more than a value can hold. */
outcome read_value_file(const char *path, sks_buffer *bytes);

#endif
