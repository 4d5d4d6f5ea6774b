/* Checks every byte of an open table. */
#ifndef SSTABLE_VERIFY_H
#define SSTABLE_VERIFY_H

#include "sstable/block.h"
#include "sstable/table_index.h"

/* Calls `fault` for each damaged section, with the message set, and goes on where it can. Returns
 * only the failures that are not damage, such as SKS_NO_MEMORY. */
sks_status table_verify(struct table *table, void (*fault)(void *context, sks_status status),
                        void *context);

/* Decodes a block, and checks that its keys ascend from `previous`, which may be NULL, and that
 * each key's revisions are well formed and descend. Returns SKS_CORRUPT with no message. */
sks_status block_verify(struct block *block, sks_slice bytes, const struct order *order,
                        const sks_slice *previous, uint64_t base);

#endif
