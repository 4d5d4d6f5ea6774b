#include "trace.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "harness.h"

enum { LINE_SIZE = 128 };

static const char *const event_names[] = {
    [TRACE_BEGIN] = "begin",     [TRACE_DURABLE] = "durable", [TRACE_BACKUP] = "backup",
    [TRACE_DISCARD] = "discard", [TRACE_CUT] = "cut",
};

int trace_open(const char *path)
{
    const int trace = open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0600);
    if (trace < 0)
        harness_fault(path);
    return trace;
}

void trace_append(int trace, enum trace_event event, uint64_t step, const char *remark)
{
    char line[LINE_SIZE];
    const int size =
        snprintf(line, sizeof line, "%s %" PRIu64 " %s\n", event_names[event], step, remark);
    if (size < 0 || size >= LINE_SIZE || write(trace, line, (size_t)size) != size)
        harness_fault("cannot append to the trace");
}

struct trace_summary trace_read(const char *path)
{
    FILE *file = fopen(path, "r");
    if (file == NULL)
        harness_fault(path);
    uint64_t latest[TRACE_CUT] = {0};
    for (;;) {
        char name[16];
        char step[24];
        errno = EINVAL;
        if (fscanf(file, "%15s %23s%*[^\n]", name, step) != 2)
            harness_fault("the trace holds no power cut");
        if (strcmp(name, event_names[TRACE_CUT]) == 0)
            break;
        for (size_t event = 0; event < TRACE_CUT; event++)
            if (strcmp(name, event_names[event]) == 0)
                latest[event] = parse_number(step);
    }
    if (fclose(file) != 0)
        harness_fault(path);
    return (struct trace_summary){.begun = latest[TRACE_BEGIN],
                                  .durable = latest[TRACE_DURABLE],
                                  .backup = latest[TRACE_BACKUP],
                                  .discarded = latest[TRACE_DISCARD]};
}
