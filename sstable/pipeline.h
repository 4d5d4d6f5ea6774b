/* The back end of a table writer: compresses sections, lays them in the file, and indexes blocks.
 *
 * Compression is most of the cost of a table, so a packer can take on an assistant. Blocks then
 * queue in bundles. The assistant lays them in order, and when it falls behind, the writer
 * compresses a bundle before queuing it. If the queue fills, the writer does the assistant's job.
 */
#ifndef SSTABLE_PIPELINE_H
#define SSTABLE_PIPELINE_H

#include "base/header.h"
#include "sstable/section.h"
#include "sstable/table_file.h"

struct packer;

/* Creates the file and lays its header. `assistants` may be NULL. */
sks_status packer_create(const struct folder *folder, const char *name, uint64_t number,
                         struct header *header, bool compress, struct assistants *assistants,
                         struct packer **packer);
void packer_destroy(struct packer *packer); /* NULL is ignored */

/* Gives a new packer the memory of a finished one. */
sks_status packer_inherit(struct packer *packer, struct packer *finished);

/* The buffer at whose end the next block is to be built. It changes when a block ends. */
sks_buffer *packer_blocks(struct packer *packer);
sks_status packer_end_block(struct packer *packer, size_t size, sks_slice separator);

/* The bytes laid so far, which lags until the blocks have ended. */
uint64_t packer_position(const struct packer *packer);

/* Lays the queued blocks and then their index, and gives the index's offset. */
sks_status packer_end_blocks(struct packer *packer, uint64_t *index_offset);

/* Lays a further section as it is, after the blocks have ended. */
sks_status packer_add(struct packer *packer, enum section_kind kind, sks_slice contents);

/* Writes what is left, and hands the file over. */
sks_status packer_finish(struct packer *packer, struct table_file **file);

void packer_assist(struct assistant *laying);

#endif
