/* Applies a database's writes in the order of their calls. One task runs at a time, and takes all
 * the writes that are waiting. Each write is still a separate commit with its own result. The queue
 * has four benefits:
 *
 * - A clear() cannot delete a later put, even if the program did not await the clear().
 * - Many pending writes cost one trip to the thread pool, and share one sync.
 * - A stalled database blocks only one of Node's four threads. The others stay free for reads and
 *   file operations.
 * - While a job from the queue runs, that job is the only writer, unless the instance is shared. */
#ifndef BINDINGS_NODE_WRITE_QUEUE_H
#define BINDINGS_NODE_WRITE_QUEUE_H

#include "job.h"

/* Like job_start(), but the job runs in the queue. The job must pass its `write_flags` to the
 * engine. While another thread has the hold (hold.h), no job is made, and the call's result is
 * undefined. */
bool write_queue_add(struct call *call, const struct job *draft, size_t size);

/* Like write_queue_add(), but a write to a transaction is an ordinary job. */
bool write_start(struct call *call, struct job *draft, size_t size);

#endif
