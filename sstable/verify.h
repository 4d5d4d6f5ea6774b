/* Checks every byte of an open table. */
#ifndef SSTABLE_VERIFY_H
#define SSTABLE_VERIFY_H

#include "sstable/table.h"

/* Calls `fault` for each damaged section, with the thread's error set, and goes on where it can. It
 * returns only the failures that are not damage, such as SKS_NO_MEMORY. The table must not be under
 * a memory budget. */
sks_status table_verify(struct table *table, void (*fault)(void *context, sks_status status),
                        void *context);

#endif
