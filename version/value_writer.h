/* A value writer writes large values to new value tables (sstable/value_table.h).
 *
 * Each table takes a group of ids of its own from the counter of file numbers. So concurrent
 * flushes, compactions and loads never interleave their ids, and no id is given out twice.
 */
#ifndef VERSION_VALUE_WRITER_H
#define VERSION_VALUE_WRITER_H

#include "sstable/value_table.h"
#include "version/run_writer.h"

struct value_writer {
    struct run_writer output; /* An edit of the version set takes over its tables. */
    uint64_t next_id;         /* 0 until the first id has been taken. */
    struct lz4 *lz4;
    sks_buffer compressed, body;
};

/* Returns a writer that ends each table at about `table_size`. A larger value gets a table of its
 * own, so garbage collection never has to copy such a value. */
static inline struct value_writer value_writer_for(struct directory *directory, uint64_t table_size)
{
    return (struct value_writer){.output = {directory, {.base = 1}, .table_size = table_size}};
}

static inline bool revision_is_large(const struct revision *revision)
{
    return revision->value.size >= LARGE_VALUE_SIZE;
}

/* Writes the value of a revision, and makes the revision refer to that value instead. The
 * reference lies in `storage`. */
sks_status value_writer_separate(struct value_writer *writer, sks_slice key,
                                 struct revision *revision, uint8_t storage[REFERENCE_SIZE_MAX]);

/* Gives a new id for a value of this size, whose chunks the caller then adds in order. */
sks_status value_writer_take_id(struct value_writer *writer, uint64_t size, uint64_t *id);

/* Adds a chunk as it is, and adds its stored size to `stored_size`. */
sks_status value_writer_add_chunk(struct value_writer *writer, const struct value_chunk *chunk,
                                  uint64_t *stored_size);

/* Copies the rest of a value from a stream, from the chunk that the stream has just read. The copy
 * gets the id in `reference`, whose stored size is set. */
sks_status value_writer_copy(struct value_writer *writer, struct value_stream *stream,
                             struct value_chunk *chunk, struct value_reference *reference);

/* Finishes the current table, if there is one. All the tables are then durable. */
static inline sks_status value_writer_finish(struct value_writer *writer)
{
    return run_writer_finish_table(&writer->output);
}

/* Frees the writer, and removes the files that it still owns. */
void value_writer_free(struct value_writer *writer);

/* Returns an id below which no further value table will appear in any version that is taken after
 * this call. Only tables below that id may be joined, since a join widens a table's range of ids.
 */
uint64_t value_ids_settled(const struct directory *directory);

#endif
