/* The back end of a table writer: compresses sections, writes them in the file, and indexes blocks.
 *
 * Compression is most of the cost of a table, so a pipeline can take on a worker. Blocks then
 * queue in chunks. The worker writes them in order, and when it falls behind, the writer
 * compresses a chunk before queuing it. If the queue fills, the writer does the worker's job.
 */
#ifndef SSTABLE_PIPELINE_H
#define SSTABLE_PIPELINE_H

#include "base/format/header.h"
#include "sstable/section.h"
#include "sstable/table_file.h"

struct pipeline;

/* Creates the file and writes its header. `compression` and `workers` may be NULL. */
sks_status pipeline_create(const struct folder *folder, const char *name, uint64_t number,
                           struct header *header, const struct compression *compression,
                           struct workers *workers, struct pipeline **pipeline);
void pipeline_destroy(struct pipeline *pipeline); /* NULL is ignored */

/* Has it write out in pieces of at most this size, and not the usual megabytes. */
void pipeline_limit_buffer(struct pipeline *pipeline, size_t limit);

/* Gives a new pipeline the memory of a finished one. */
sks_status pipeline_inherit(struct pipeline *pipeline, struct pipeline *finished);

/* The buffer at whose end the next block is to be built. It changes when a block ends. */
sks_buffer *pipeline_blocks(struct pipeline *pipeline);
sks_status pipeline_end_block(struct pipeline *pipeline, size_t size, sks_slice separator);

/* The bytes so far. Until the blocks have ended it is rough: those queued count uncompressed. */
uint64_t pipeline_position(const struct pipeline *pipeline);

/* Writes the queued blocks and then their index, and gives the index's offset. */
sks_status pipeline_end_blocks(struct pipeline *pipeline, uint64_t *index_offset);

/* Writes a further section as it is, before the first block or after the blocks have ended. */
sks_status pipeline_add(struct pipeline *pipeline, enum section_kind kind, sks_slice contents);

/* Writes what is left, and hands the file over. */
sks_status pipeline_finish(struct pipeline *pipeline, struct table_file **file);

void pipeline_work(struct worker *writing);

#endif
