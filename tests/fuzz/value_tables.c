#include "tests/fuzz/value_tables.h"

#include <glob.h>

#include "sstable/reference_list.h"
#include "sstable/value_table.h"
#include "tests/fuzz/files.h"

/* The values compress well, so that both tables are small enough for the fuzzer. The last chunk of
 * the longest value is too short to compress. */
static void write_sample(void)
{
    static char bytes[2 * CHUNK_SIZE + 5] = "a large value";
    clear_database();
    sks_db *db = open_db(NULL);
    sks_db *snapshot;
    OK(sks_put(db, sks_text("key1"), sks_bytes(bytes, sizeof bytes), 0));
    OK(sks_put(db, sks_text("key2"), sks_bytes(bytes, LARGE_VALUE_SIZE), 0));
    OK(sks_put(db, sks_text("key3"), sks_bytes(bytes, LARGE_VALUE_SIZE + 1), 0));
    OK(sks_snapshot(db, &snapshot));
    OK(sks_put_expiring(db, sks_text("key3"), sks_bytes(bytes, CHUNK_SIZE), 1000000, 0));
    put(db, "key4", "a small value");
    OK(sks_flush(db));
    OK(sks_close(snapshot));
    OK(sks_close(db));
}

struct table_pair sample_table_pair(void)
{
    static sks_buffer files[2];
    static struct table_pair pair;
    if (pair.keys.data != NULL)
        return pair;
    write_sample();
    glob_t found;
    assert_int_equal(glob(scratch("db/*.table"), 0, NULL, &found), 0);
    assert_int_equal(found.gl_pathc, 2);
    for (size_t i = 0; i < 2; i++)
        append_file(&files[i], found.gl_pathv[i]);
    globfree(&found);
    const bool values_first = files[0].size > files[1].size;
    pair = (struct table_pair){buffer_slice(&files[values_first]),
                               buffer_slice(&files[!values_first])};
    return pair;
}

static bool succeeded(sks_status status, bool sound)
{
    EXPECT(status == SKS_OK || (status == SKS_CORRUPT && !sound), "%s: %s", sks_status_name(status),
           sks_error_message());
    return status == SKS_OK;
}

/* Checks that a read through the index gives the bytes of a chunk that a stream has read. */
static void read_chunk(struct table *table, struct value_reference reference,
                       const struct value_chunk *chunk, bool sound)
{
    static uint8_t expanded[CHUNK_SIZE];
    const bool expands = value_chunk_expand(chunk, expanded);
    EXPECT(expands || !sound, "a chunk of a sound table does not expand");
    struct table_scratch scratch = {0};
    sks_buffer part = {0};
    const uint64_t start = chunk->number * CHUNK_SIZE;
    /* The second read also takes the first byte of the next chunk, if there is one. */
    for (size_t skipped = 0; skipped < 2; skipped++) {
        const size_t size = MIN(chunk->size, reference.size - start - skipped);
        if (succeeded(value_table_read(table, reference, start + skipped, size, &scratch, &part),
                      sound) &&
            sound)
            assert_memory_equal(part.data, expanded + skipped, chunk->size - skipped);
    }
    sks_buffer_free(&part);
    table_scratch_free(&scratch);
}

void read_values(struct table *table, bool sound)
{
    struct value_stream stream = {0};
    struct value_chunk chunk;
    sks_status status = value_stream_seek(&stream, table, 0, &chunk);
    while (status == SKS_OK) {
        const struct value_reference reference = {chunk.id, chunk.value_size, 1};
        for (; status == SKS_OK; status = value_stream_next(&stream, &chunk))
            read_chunk(table, reference, &chunk, sound);
        if (status == SKS_NOT_FOUND && reference.id < UINT64_MAX)
            status = value_stream_seek(&stream, table, reference.id + 1, &chunk);
    }
    if (status != SKS_NOT_FOUND)
        succeeded(status, sound);
    value_stream_free(&stream);
}

void read_reference_lists(const struct table *table, bool sound)
{
    struct numbers ids = {0};
    succeeded(reference_lists_read(table, 0, UINT64_MAX, &ids), sound);
    EXPECT(ids.count <= table->size, "a count has decided an allocation");
    ARRAY_FREE(&ids);
}
