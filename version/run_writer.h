/* A new run on its way to disk: writes keys to one table after another. */
#ifndef VERSION_RUN_WRITER_H
#define VERSION_RUN_WRITER_H

#include "sstable/run.h"
#include "sstable/writer.h"
#include "version/directory.h"

/* So many tables are synced at a time, as each sync waits for the whole disk. */
enum { RUN_WRITER_UNSYNCED_MAX = 8 };

/* Where to end tables, so that each lies over few tables of an older run: before their first keys.
 * If not all of these boundaries are wanted, their hashes choose, so that every writer agrees. */
struct boundaries {
    struct run run; /* empty for no boundaries; it must outlive the writing */
    uint64_t mask;  /* a boundary is chosen if its hash has none of these bits */
    /* The size from which a table ends: at a chosen boundary, where it would otherwise reach across
     * a table with none of its keys, and at any boundary. */
    uint64_t least, beside_gap, anywhere;
};

/* A boundaries that cuts `bytes` into pieces of about `piece_size`, or as near as the run allows.
 */
struct boundaries boundaries_for_pieces(struct run run, uint64_t bytes, uint64_t piece_size);

/* Set the fields down to `context`, and zero the rest. */
struct run_writer {
    struct directory *directory;
    struct table_options options;
    uint64_t table_size; /* With 0, everything goes into one table. */
    struct boundaries boundaries;
    /* Unless it is NULL, this is called between two tables, and may change the compression. */
    sks_status (*between_tables)(void *context, struct run_writer *output);
    void *context;

    struct table_writer *writer;
    struct file unsynced[RUN_WRITER_UNSYNCED_MAX];
    size_t unsynced_count;
    struct table_array tables; /* finished and in key order */
    struct numbers created;    /* the numbers of the files that run_writer_free() removes */
    sks_buffer replaced;       /* for the table that the next run_writer_finish_table() finishes */
};

/* Roughly the size of each table, if the output is to have `bytes` in all. */
uint64_t run_writer_expected_table_size(const struct run_writer *output, uint64_t bytes);

sks_status run_writer_add(struct run_writer *output, sks_slice key,
                          const struct revision *revisions, size_t count);
sks_status run_writer_add_range(struct run_writer *output, const struct range_tombstone *tombstone);

/* Finishes the current table, if there is one. All the tables are then durable. */
sks_status run_writer_finish_table(struct run_writer *output);

static inline struct run run_writer_tables(const struct run_writer *output)
{
    return run_of(&output->tables);
}

/* The files are now someone else's to keep or remove. */
static inline void run_writer_disown(struct run_writer *output)
{
    output->created.count = 0;
}

/* Removes the files that the output still owns. Sets no message. */
void run_writer_free(struct run_writer *output);

#endif
