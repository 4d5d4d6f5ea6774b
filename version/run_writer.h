/* A run writer writes the keys of a new run to one table after another. */
#ifndef VERSION_RUN_WRITER_H
#define VERSION_RUN_WRITER_H

#include "sstable/run.h"
#include "sstable/writer.h"
#include "version/directory.h"

/* Finished tables are synced in groups of this many, because each sync waits for the whole disk. */
enum { RUN_WRITER_UNSYNCED_MAX = 8 };

/* Output boundaries say where to end tables, so that each new table overlaps few tables of an older
 * run. A boundary lies just before the first key of a table of that run. If only some boundaries
 * are wanted, the hash of the key chooses them, so that every writer chooses the same ones. */
struct boundaries {
    /* The older run, which must outlive the writing. An empty run gives no boundaries. */
    struct run run;
    uint64_t mask; /* A boundary is chosen if its hash has none of these bits set. */
    /* The sizes from which a table may end. From `least` on, a table ends at a chosen boundary.
     * From `beside_gap` on, it also ends where it would otherwise span an older table that holds
     * none of its keys. From `anywhere` on, it ends at any boundary. */
    uint64_t least, beside_gap, anywhere;
};

/* Returns boundaries that cut `bytes` of output into tables of about `piece_size`, as nearly as the
 * run allows. */
struct boundaries boundaries_for_pieces(struct run run, uint64_t bytes, uint64_t piece_size);

/* The caller sets the fields down to `context`, and zeroes the rest. */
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
    struct table_array tables; /* The finished tables, in key order. */
    struct numbers created;    /* The numbers of the files that run_writer_free() removes. */
    /* The list of replaced files (sstable/properties.h) for the table that the next call of
     * run_writer_finish_table() finishes. */
    sks_buffer replaced;
};

/* Returns roughly the size of each table, if the whole output is to have `bytes`. */
uint64_t run_writer_expected_table_size(const struct run_writer *output, uint64_t bytes);

sks_status run_writer_add(struct run_writer *output, sks_slice key,
                          const struct revision *revisions, size_t count);
sks_status run_writer_add_range(struct run_writer *output, const struct range_tombstone *tombstone);

/* Adds a chunk to the current value table. This call never ends a table. */
sks_status run_writer_add_chunk(struct run_writer *output, sks_slice key,
                                const struct frame *frame);

/* Finishes the current table, if there is one. All the tables are then durable. */
sks_status run_writer_finish_table(struct run_writer *output);

static inline struct run run_writer_tables(const struct run_writer *output)
{
    return run_of(&output->tables);
}

/* Gives up the output's files, so that run_writer_free() does not remove them. */
static inline void run_writer_disown(struct run_writer *output)
{
    output->created.count = 0;
}

/* Frees the output, and removes the files that it still owns. Sets no error message. */
void run_writer_free(struct run_writer *output);

#endif
