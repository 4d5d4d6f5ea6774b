/* Writes a table.
 *
 *   | header(value: the base sequence) | blocks | index parts | filter | ranges | summary | footer
 *
 * All but the header are sections (section.h). The index, the filter and the ranges are left out
 * when empty. The ranges are range tombstones, each a varint sequence and a write
 * (base/format/write.h). A table with a dictionary has that before its blocks, and again in the
 * place of the ranges.
 */
#ifndef SSTABLE_WRITER_H
#define SSTABLE_WRITER_H

#include "iter/cursor.h"
#include "iter/range_tombstones.h"
#include "sstable/ages.h"
#include "sstable/section.h"
#include "sstable/settings.h"
#include "sstable/table_file.h"

struct table_writer;

/* No revision may have a sequence below `base`. A base of 0 marks a table that has not been
 * committed: see table_set_base(). The compression must outlive the writer. */
sks_status table_writer_create(const struct folder *folder, const char *name, uint64_t number,
                               const struct table_settings *settings,
                               const struct compression *compression, uint64_t base,
                               struct table_writer **writer);

/* Gives a new writer the memory of a finished one, which spares it thousands of page faults. */
sks_status table_writer_inherit(struct table_writer *writer, struct table_writer *finished);

/* Adds the next key, as the first of its revisions spells it. They come newest first. */
sks_status table_writer_add(struct table_writer *writer, sks_slice key,
                            const struct revision *revisions, size_t count);

sks_slice table_writer_last_key(const struct table_writer *writer);

sks_status table_writer_add_range(struct table_writer *writer,
                                  const struct range_tombstone *tombstone);

/* Roughly, so far. */
uint64_t table_writer_size(const struct table_writer *writer);

/* Whether the table has reached `size` bytes, or holds as many keys as a table should. */
bool table_writer_is_full(const struct table_writer *writer, uint64_t size);

/* Completes the file and hands it over, to be synced. `swept` and `replaced` are as in summary.h.
 */
sks_status table_writer_finish(struct table_writer *writer, uint64_t ranges_applied,
                               sks_slice replaced, struct table_file **file);

/* The ages of a finished table's blocks. */
sks_status table_writer_ages(const struct table_writer *writer, struct ages *ages);

/* Frees the writer. It leaves the file, finished or not. NULL is ignored. */
void table_writer_destroy(struct table_writer *writer);

#endif
