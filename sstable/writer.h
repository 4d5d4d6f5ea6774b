/* The table writer writes one table file.
 *
 *   | header | codebook | blocks | index | filter | reference lists |
 *   | ranges or codebook | properties | footer |
 *
 * All parts but the header are sections (block/section.h), and a part that would be empty is left
 * out. A table has either keys or range tombstones. A table that has a codebook stores the codebook
 * twice, far apart, so that losing either end of the file does not make the remaining blocks
 * unreadable.
 *
 * Sequence numbers are stored as distances from the table's base, and any that is below the base is
 * stored as the base itself. A flush or a compaction chooses a base so high that most revisions
 * need no sequence number at all. version/retention.h says how high the base may be.
 */
#ifndef SSTABLE_WRITER_H
#define SSTABLE_WRITER_H

#include "base/os/file.h"
#include "iter/cursor.h"
#include "iter/range_tombstones.h"
#include "sstable/block/compressor.h"
#include "sstable/run.h"
#include "sstable/settings.h"

/* A block of at least this size holds a large entry, and has its last key as its separator. */
enum { LARGE_BLOCK_SIZE = 16 << 10 };

struct table_options {
    /* The base is 0 for a bulk load, whose commit sets the base with table_set_base(). */
    uint64_t base;
    /* These two are as in properties.h. If `oldest_write` is 0, it is taken to be the base. */
    uint64_t oldest_write, ranges_applied;
    bool has_old_readers; /* A snapshot may be older than some of the table's revisions. */
    struct compression compression;
    /* The value tables that the table's references may lead to. They must outlive the writer. */
    struct run value_tables;
};

struct table_writer;

/* The encoder, if there is one, must outlive the writer. */
sks_status table_writer_create(const struct folder *folder, const char *name, uint64_t number,
                               const struct table_settings *settings,
                               const struct table_options *options, struct table_writer **writer);

/* Gives a new writer the buffers of a finished writer, which saves thousands of page faults. */
sks_status table_writer_inherit(struct table_writer *writer, struct table_writer *finished);

/* Adds the next key, as its newest revision spells it. The revisions come newest first, and only
 * the oldest may have a sequence number that is at or below the base. */
sks_status table_writer_add(struct table_writer *writer, sks_slice key,
                            const struct revision *revisions, size_t count);

sks_slice table_writer_last_key(const struct table_writer *writer);

sks_status table_writer_add_range(struct table_writer *writer,
                                  const struct range_tombstone *tombstone);

/* Adds the next chunk to a value table (value_table.h), under its key in the index. */
sks_status table_writer_add_chunk(struct table_writer *writer, sks_slice key,
                                  const struct frame *frame);

/* Returns roughly the size of the file so far. */
uint64_t table_writer_size(const struct table_writer *writer);

/* Returns whether the table has reached `size` bytes, or holds as many keys as a table should. */
bool table_writer_is_full(const struct table_writer *writer, uint64_t size);

/* Completes the file, and hands it over open and not yet synced. `replaced` is as in
 * properties.h. */
sks_status table_writer_finish(struct table_writer *writer, sks_slice replaced, struct file *file);

/* Frees the writer, and leaves the file on the disk, finished or not. NULL is ignored. */
void table_writer_destroy(struct table_writer *writer);

#endif
