/* A table's file, from its creation until it is durable.
 *
 * Its bytes are sent on to the disk as they come, and a worker may sync them meanwhile. It
 * outlives the table's writer, so that the next table is begun while the disk catches up.
 */
#ifndef SSTABLE_TABLE_FILE_H
#define SSTABLE_TABLE_FILE_H

#include "base/os/folder.h"
#include "sstable/worker.h"

struct table_file;

/* `syncing` may be NULL. */
sks_status table_file_create(const struct folder *folder, const char *name, struct worker *syncing,
                             struct table_file **file);

/* One thread at a time appends. The last call says so. */
sks_status table_file_append(struct table_file *file, sks_slice bytes, bool last);

sks_status table_file_sync(struct table_file *file);

/* Leaves the file on disk, durable or not. NULL is ignored. */
void table_file_close(struct table_file *file);

void table_file_work(struct worker *syncing);

#endif
