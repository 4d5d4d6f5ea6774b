/* A new run on its way to disk: writes keys to one table after another. */
#ifndef VERSION_RUN_WRITER_H
#define VERSION_RUN_WRITER_H

#include "sstable/run.h"
#include "sstable/writer.h"
#include "version/directory.h"

/* A bulk load syncs so many tables at a time, as each sync waits for the whole disk. */
enum { RUN_WRITER_UNSYNCED_MAX = 8 };

/* Set the first five fields and zero the rest. */
struct run_writer {
    struct directory *directory;
    uint64_t base, swept; /* as in sstable/summary.h */
    uint64_t table_size;  /* 0 keeps everything in one table */
    bool has_old_readers; /* who may not see all of it, so the tables get their ages */

    struct table_writer *writer;
    struct table_file *unsynced[RUN_WRITER_UNSYNCED_MAX];
    size_t unsynced_count;
    sks_buffer tables;   /* of struct table *, finished and in key order */
    sks_buffer created;  /* of uint64_t: the numbers of the files that run_writer_free() removes */
    sks_buffer replaced; /* for the table that the next run_writer_finish_table() finishes */
};

/* The size of the tables in a database of `total_bytes`: few enough to list, and small enough to
 * rewrite one by one. */
uint64_t target_table_size(const struct directory *directory, uint64_t total_bytes);

sks_status run_writer_add(struct run_writer *output, sks_slice key,
                          const struct revision *revisions, size_t count);
sks_status run_writer_add_range(struct run_writer *output, const struct range_tombstone *tombstone);

/* Finishes the current table, if there is one. All the tables are then durable. */
sks_status run_writer_finish_table(struct run_writer *output);

/* Takes an existing table in as it is, after a cut. */
sks_status run_writer_adopt(struct run_writer *output, struct table *table);

static inline struct run run_writer_tables(const struct run_writer *output)
{
    return (struct run){output->tables.data, ARRAY_COUNT(output->tables, struct table *)};
}

/* The files are now someone else's to keep or remove. */
static inline void run_writer_disown(struct run_writer *output)
{
    output->created.size = 0;
}

/* Removes the files that the output still owns. Sets no message. */
void run_writer_free(struct run_writer *output);

#endif
