/* Standard output, buffered. After a failure further output is dropped, so a caller writes freely
 * and asks output_status() once per entry. */
#ifndef CLI_TERMINAL_OUTPUT_H
#define CLI_TERMINAL_OUTPUT_H

#include "terminal/report.h"

void output_bytes(const void *data, size_t size);
void output_char(char c);
void output_text(const char *text);
void output_format(const char *format, ...) PRINTF_LIKE(1, 2);

/* DONE, STOPPED if the reader has gone, or FAILED. */
outcome output_status(void);

/* Writes what is buffered, and returns output_status(). */
outcome output_flush(void);

/* Whether the output goes to a file, where a status line cannot get mixed up with it. */
bool output_is_file(void);

bool output_is_terminal(void);

/* Returns false if the output is a pipe that its reader has closed. This takes no write to find
 * out. */
bool output_has_reader(void);

/* Writes to any descriptor, unbuffered, and reports nothing. Returns 0 or an `errno`. That is EINTR
 * if a signal has been caught and the reader has stopped reading. */
int write_fully(int fd, const void *data, size_t size);

#endif
