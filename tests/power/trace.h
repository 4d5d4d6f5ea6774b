/* The trace is a text file outside the disk under test, with one event on each line. The writer
 * appends what it begins and what the library has promised, and the device appends the power cut.
 * Appends are atomic, so the order of the lines says exactly which promises came before the cut. */
#ifndef TESTS_POWER_TRACE_H
#define TESTS_POWER_TRACE_H

#include <stdint.h>

enum trace_event {
    TRACE_BEGIN,   /* the step is about to start */
    TRACE_DURABLE, /* the step and all earlier ones must survive a power cut */
    TRACE_BACKUP,  /* the step's backup has returned */
    TRACE_DISCARD, /* the backup of that earlier step is about to be destroyed */
    TRACE_CUT,
};

/* The latest step of each event before the cut. Steps count from 1, and 0 stands for none. */
struct trace_summary {
    uint64_t begun, durable, backup, discarded;
};

/* These exit on failure. `remark` is for a person who reads the trace. */
int trace_open(const char *path);
void trace_append(int trace, enum trace_event event, uint64_t step, const char *remark);
struct trace_summary trace_read(const char *path);

#endif
