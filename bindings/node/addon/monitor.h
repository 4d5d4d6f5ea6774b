/* A monitor links a long job to JavaScript, which polls its progress and may cancel it. The job's
 * thread never calls JavaScript, so it never waits for the event loop. */
#ifndef BINDINGS_NODE_MONITOR_H
#define BINDINGS_NODE_MONITOR_H

#include "job.h"

/* Takes the call's next argument as the monitor of the job that `draft` will become. */
bool take_monitor(struct call *call, struct job *draft);

#endif
