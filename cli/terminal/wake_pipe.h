/* A pipe through which one thread, or a signal handler, wakes another that waits in poll(). */
#ifndef CLI_TERMINAL_WAKE_PIPE_H
#define CLI_TERMINAL_WAKE_PIPE_H

#include <stdbool.h>

/* As pipe(), for ends that never block and that exec() closes. Returns false with `errno` set. */
bool wake_pipe_open(int ends[2]);

void wake_pipe_close(const int ends[2]);

#endif
