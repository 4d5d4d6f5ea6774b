/* The back end of a table writer. It compresses blocks, writes sections to the file, and builds the
 * index.
 *
 * Blocks are gathered in chunks. Compression is most of the cost of a table, so the pipeline of a
 * bulk load takes on a worker thread if one is free. Full chunks then wait in a queue, and the
 * worker compresses and writes them in order. When the worker falls behind, the writer compresses a
 * chunk before queuing it. When the queue is full, the writer does the worker's job too.
 */
#ifndef SSTABLE_PIPELINE_H
#define SSTABLE_PIPELINE_H

#include "base/format/header.h"
#include "sstable/block/compressor.h"
#include "sstable/index_tree.h"
#include "sstable/properties.h"
#include "sstable/worker.h"

struct pipeline;

struct pipeline_options {
    const struct compression *compression; /* With NULL, nothing is compressed. */
    struct worker *worker;                 /* Or NULL. */
    size_t buffer_limit;                   /* The most to gather for one write, or 0. */
};

/* Creates the file, and begins it with the header. */
sks_status pipeline_create(const struct folder *folder, const char *name, uint64_t number,
                           struct header *header, const struct pipeline_options *options,
                           struct pipeline **pipeline);
void pipeline_destroy(struct pipeline *pipeline); /* NULL is ignored. */

/* Gives a new pipeline the buffers of a finished one. */
sks_status pipeline_inherit(struct pipeline *pipeline, struct pipeline *finished);

/* The buffer at whose end the next plain block is to be built. It changes when a block ends. */
sks_buffer *pipeline_blocks(struct pipeline *pipeline);

/* Ends a block. The entry's size is that of the plain block. */
sks_status pipeline_end_block(struct pipeline *pipeline, const struct index_entry *entry);

/* The size of the file so far. Until the blocks have ended, this is an estimate. */
uint64_t pipeline_position(const struct pipeline *pipeline);

/* Roughly the memory that the index takes so far. */
size_t pipeline_index_memory(const struct pipeline *pipeline);

/* Writes a block that is ready to be stored, and sets the size in its index entry. The table must
 * have no worker and no blocks of the other kind. */
sks_status pipeline_add_block(struct pipeline *pipeline, const struct frame *frame,
                              struct index_entry entry);

/* Writes the remaining blocks and the index, and sets the properties that describe them. */
sks_status pipeline_end_blocks(struct pipeline *pipeline, struct properties *properties);

/* Writes both copies of the codebook, if there is one: the first in the space that was left for it
 * before the blocks, and the second here. The blocks must have ended. */
sks_status pipeline_add_codebook(struct pipeline *pipeline);

/* Writes a section without compression, after the blocks have ended. */
sks_status pipeline_add(struct pipeline *pipeline, enum section_kind kind, sks_slice contents);

/* Writes what is left, and hands over the open file, which has not been synced. */
sks_status pipeline_finish(struct pipeline *pipeline, struct file *file);

/* The job of the worker's thread. */
void pipeline_work(struct worker *worker);

#endif
