/* A database's writes are applied in the order of their calls. One task at a time takes all that
 * are waiting, and each is still its own commit with its own result. That buys four things:
 *
 * - a clear() cannot delete a put that was made after it, awaited or not;
 * - many writes in flight cost one trip to the pool, and share one sync;
 * - a stalled database holds one of Node's four threads, and leaves the rest to reads and files;
 * - a job in the queue is the only writer while it runs. */
#ifndef BINDINGS_NODE_WRITE_QUEUE_H
#define BINDINGS_NODE_WRITE_QUEUE_H

#include "job.h"

/* As job_start(). The job passes its `write_flags` to the engine. */
bool write_queue_add(struct call *call, const struct job *draft, size_t size);

#endif
