/* Checks every byte of an open table. */
#ifndef SSTABLE_VERIFY_H
#define SSTABLE_VERIFY_H

#include "sstable/table.h"

/* Calls `fault` for each damaged section, with the thread's error set, and goes on where it can. It
 * returns only the failures that are not damage, such as SKS_NO_MEMORY or SKS_CANCELLED. The table
 * must not be under a memory budget. */
sks_status table_verify(struct table *table, void (*fault)(void *context, sks_status status),
                        void *context, struct progress *progress);

/* Reads the whole file in pieces, and checks only the checksums, which is several times faster than
 * table_verify(). Hands each checked piece to `take`, which may be NULL. */
sks_status table_read_whole(const struct table *table,
                            sks_status (*take)(void *context, uint64_t offset, sks_slice bytes),
                            void *context, struct progress *progress);

#endif
