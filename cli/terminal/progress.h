/* A status line on standard error, drawn only on a terminal and only once work has taken a while.
 * Its own thread draws it, so it also moves during one long call into the library. */
#ifndef CLI_TERMINAL_PROGRESS_H
#define CLI_TERMINAL_PROGRESS_H

#include <stdint.h>

/* Names what is going on, with a static string, and sets the count to zero. */
void progress_begin(const char *activity);

/* Sets the number of entries handled so far. Cheap enough to call for each. */
void progress_count(uint64_t entries);

/* Shows a bar and a percentage in place of the count, unless `total` is 0. `done` is at most
 * `total`. */
void progress_share(uint64_t done, uint64_t total);

/* Takes the line off the screen to make way for a message, until progress_resume(). */
void progress_suspend(void);
void progress_resume(void);

/* Stops the drawing and takes the line off the screen. Harmless if nothing was begun. */
void progress_end(void);

#endif
