/* A value table holds large values, which the tables of the runs refer to
 * (block/value_reference.h).
 *
 * A value table has the layout of any other table (writer.h), with no filter. Each of its blocks is
 * one chunk of one value. The index leads to a chunk by a key of ten bytes: the value's id and the
 * chunk's number, both big-endian. Chunks are compressed and checked separately, so a part of a
 * value can be read alone, and a value of any size can be copied in little memory.
 *
 *   first chunk: | id | 0 | the value's size | key size | the value's key | data |
 *   later chunk: | id | the chunk's number | data |
 *
 * The numbers are varints. If the data is compressed with LZ4, the frame's `second` is the size
 * before compression, and is otherwise 0.
 */
#ifndef SSTABLE_VALUE_TABLE_H
#define SSTABLE_VALUE_TABLE_H

#include "base/format/window.h"
#include "sstable/block/value_reference.h"
#include "sstable/read_ahead.h"
#include "sstable/run.h"

/* Every chunk but a value's last has this size. LZ4 looks back no further than this anyway. */
enum { CHUNK_SIZE = 64 << 10 };

/* A value's key tells a compaction of a range whether to erase the value once it is dead, and lets
 * a repair recover a value whose reference is lost. A longer key than this is not worth a second
 * copy, and is stored as empty, which means unknown. */
enum { VALUE_KEY_SIZE_MAX = 256 };

_Static_assert(SKS_MAX_VALUE_SIZE / CHUNK_SIZE <= UINT16_MAX, "a chunk's number takes two bytes");

struct value_chunk {
    uint64_t id, number;
    /* Only a value's first chunk has these two. */
    uint64_t value_size;
    sks_slice key;
    sks_slice data; /* As it is stored. */
    size_t size;    /* The size of the data once it is expanded. */
};

static inline uint64_t value_chunk_count(uint64_t value_size)
{
    return (value_size + CHUNK_SIZE - 1) / CHUNK_SIZE;
}

/* Returns a chunk's key in the index, which lies in `storage`. */
sks_slice value_chunk_key(uint64_t id, uint64_t number, uint8_t storage[CHUNK_KEY_SIZE]);

/* Makes the frame of a chunk, with its body in `storage`. */
sks_status value_chunk_encode(const struct value_chunk *chunk, sks_buffer *storage,
                              struct frame *frame);

/* Returns false unless the frame is a well-formed chunk. */
bool value_chunk_parse(const struct frame *frame, struct value_chunk *chunk);

/* Writes the chunk's `size` bytes to `to`. Returns false if the data is malformed. */
bool value_chunk_expand(const struct value_chunk *chunk, uint8_t *to);

uint64_t value_table_first_id(const struct table *table);
uint64_t value_table_last_id(const struct table *table);

/* The stored size of all the table's values, whether or not they are still referred to. */
static inline uint64_t value_table_bytes(const struct table *table)
{
    return table->properties.index_offset - table->properties.data_offset;
}

/* Searches value tables that are sorted by id. Returns the index of the table whose range of ids
 * includes `id`, or else the number of tables. */
size_t value_tables_find(struct run tables, uint64_t id);

/* Replaces the contents of `part` by `size` bytes of a value, from `offset` on. These bytes must
 * lie within the value. */
sks_status value_table_read(struct table *table, struct value_reference reference, uint64_t offset,
                            size_t size, struct table_scratch *scratch, sks_buffer *part);

/* A value stream reads stored chunks in order, for background work. It uses pread(), and loads no
 * index. It starts zeroed, and may serve one table after another. */
struct value_stream {
    struct table *table;
    uint64_t offset;     /* Where the next chunk begins. */
    uint64_t value_size; /* The size of the value that is being read. */
    struct window window;
    struct read_ahead ahead;
    struct table_scratch scratch;
};

/* Reads the first chunk of the first value whose id is at least `id`, or returns SKS_NOT_FOUND. A
 * chunk's bytes stay valid until the next call on the stream. */
sks_status value_stream_seek(struct value_stream *stream, struct table *table, uint64_t id,
                             struct value_chunk *chunk);

/* Reads the first chunk of the value with this id. It is SKS_CORRUPT if there is no such value. */
sks_status value_stream_find(struct value_stream *stream, struct table *table, uint64_t id,
                             struct value_chunk *chunk);

/* Replaces a chunk by the next chunk of the same value. Returns SKS_NOT_FOUND after the last. */
sks_status value_stream_next(struct value_stream *stream, struct value_chunk *chunk);

void value_stream_free(struct value_stream *stream);

#endif
