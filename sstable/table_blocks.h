/* Reads a table's blocks, and finds the codebook or the dictionary that they need. */
#ifndef SSTABLE_TABLE_BLOCKS_H
#define SSTABLE_TABLE_BLOCKS_H

#include "sstable/block/reader.h"
#include "sstable/table_index.h"

/* Reads one copy of the codebook of a table that has one. The bytes lie in the mapping or in
 * `storage`. */
sks_status table_read_codebook_copy(const struct table *table, enum table_access access,
                                    bool second_copy, sks_buffer *storage, sks_slice *stored);

/* Reads the first copy, or the second if the first is damaged. */
sks_status table_read_codebook(const struct table *table, enum table_access access,
                               sks_buffer *storage, sks_slice *stored);

/* Takes a reference to the table's codebook in the codebook cache. Gives NULL if the table has no
 * codebook, or if the memory budget has no room for it. */
sks_status table_acquire_codebook(const struct table *table, enum table_access access,
                                  const struct codebook **codebook);

/* Gives a decoder that lies in the scratch, and leaves nothing loaded in the table. */
sks_status table_private_decoder(const struct table *table, enum table_access access,
                                 struct table_scratch *scratch, struct block_decoder *decoder);

/* Reads and checks a block's frame. It lies in the mapping or in the scratch. */
sks_status table_read_block_frame(const struct table *table, struct block_location location,
                                  struct table_scratch *scratch, struct frame *frame);

/* The next two functions use the shared codebook if the table's index has been loaded and the
 * memory budget has room. Otherwise they use a private decoder. */

/* Decodes a block into `scratch->block`. */
sks_status table_read_block(struct table *table, struct block_location location,
                            struct table_scratch *scratch);

/* Finds a key's revisions in a block, or returns SKS_NOT_FOUND. */
sks_status table_find_in_block(struct table *table, struct block_location location, sks_slice key,
                               struct table_scratch *scratch, sks_slice *revisions);

#endif
