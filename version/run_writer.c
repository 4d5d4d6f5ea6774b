#include "version/run_writer.h"

#define TABLE_SIZE_MAX ((uint64_t)64 << 20)

uint64_t target_table_size(const struct directory *directory, uint64_t total_bytes)
{
    const uint64_t size = MAX(directory->memtable_size, total_bytes / 32);
    return MIN(size, TABLE_SIZE_MAX);
}

static sks_status begin_table(struct run_writer *output)
{
    struct directory *directory = output->directory;
    struct file_name name;
    const uint64_t number = directory_take_number(directory);
    TRY(buffer_reserve(&output->created, sizeof number));
    /* Only then is it ours to remove: the name may have been taken. */
    TRY(table_writer_create(&directory->folder, file_name(FILE_TABLE, number, &name), number,
                            &directory->settings, output->base, &output->writer));
    return buffer_append(&output->created, &number, sizeof number);
}

static void close_files(struct run_writer *output)
{
    while (output->unsynced_count > 0)
        table_file_close(output->unsynced[--output->unsynced_count]);
}

static sks_status sync_files(struct run_writer *output)
{
    for (size_t i = 0; i < output->unsynced_count; i++)
        TRY(table_file_sync(output->unsynced[i]));
    close_files(output);
    return SKS_OK;
}

static sks_status end_table(struct run_writer *output, sks_slice replaced)
{
    /* Outside a bulk load, the last table must not reach the disk before the others. */
    if (output->unsynced_count == (output->base == 0 ? RUN_WRITER_UNSYNCED_MAX : 1))
        TRY(sync_files(output));
    const uint64_t number =
        ARRAY_ITEMS(output->created, uint64_t)[ARRAY_COUNT(output->created, uint64_t) - 1];
    TRY(table_writer_finish(output->writer, output->swept, replaced,
                            &output->unsynced[output->unsynced_count]));
    output->unsynced_count++;
    struct file_name name;
    struct table *table;
    TRY(table_open(&output->directory->folder, file_name(FILE_TABLE, number, &name), number,
                   &output->directory->settings, &table));
    sks_status status = run_writer_adopt(output, table);
    if (status == SKS_OK && output->has_old_readers)
        status = table_writer_ages(output->writer, &table->ages);
    table_release(table);
    return status;
}

static sks_status next_table(struct run_writer *output)
{
    /* Only the last table names what is replaced: the earlier ones alone replace nothing. */
    TRY(end_table(output, slice_of(NULL, 0)));
    struct table_writer *finished = output->writer;
    output->writer = NULL;
    sks_status status = begin_table(output);
    if (status == SKS_OK)
        status = table_writer_inherit(output->writer, finished);
    table_writer_destroy(finished);
    return status;
}

sks_status run_writer_add(struct run_writer *output, sks_slice key,
                          const struct revision *revisions, size_t count)
{
    if (output->writer == NULL)
        TRY(begin_table(output));
    else if (output->table_size > 0 && table_writer_is_full(output->writer, output->table_size))
        TRY(next_table(output));
    return table_writer_add(output->writer, key, revisions, count);
}

sks_status run_writer_add_range(struct run_writer *output, const struct range_tombstone *tombstone)
{
    if (output->writer == NULL)
        TRY(begin_table(output));
    return table_writer_add_range(output->writer, tombstone);
}

sks_status run_writer_finish_table(struct run_writer *output)
{
    if (output->writer == NULL)
        return SKS_OK;
    const struct run earlier = run_writer_tables(output);
    for (size_t i = 0; output->base == 0 && i < earlier.count; i++)
        TRY(replaced_append(&output->replaced, earlier.tables[i]->number, REPLACED_SIBLING));
    TRY(end_table(output, buffer_slice(&output->replaced)));
    table_writer_destroy(output->writer);
    output->writer = NULL;
    output->replaced.size = 0;
    return sync_files(output);
}

sks_status run_writer_adopt(struct run_writer *output, struct table *table)
{
    assert(table->summary.keys > 0 || output->tables.size == 0);
    TRY(buffer_append(&output->tables, &table, sizeof(struct table *)));
    table_retain(table);
    return SKS_OK;
}

/* The last table goes first, since it claims to replace others only along with the rest. But that
 * of a bulk load goes last, since it voids the rest. What stays is swept at the next open. */
static void discard_files(const struct run_writer *output)
{
    const uint64_t *numbers = output->created.data;
    const size_t count = ARRAY_COUNT(output->created, uint64_t);
    for (size_t i = 0; i < count && !atomic_load(&output->directory->closed); i++)
        (void)directory_discard(output->directory, FILE_TABLE,
                                numbers[output->base == 0 ? i : count - 1 - i]);
}

void run_writer_free(struct run_writer *output)
{
    table_writer_destroy(output->writer);
    output->writer = NULL;
    close_files(output);
    const struct run run = run_writer_tables(output);
    for (size_t i = 0; i < run.count; i++)
        table_release(run.tables[i]);
    discard_files(output);
    sks_buffer_free(&output->tables);
    sks_buffer_free(&output->created);
    sks_buffer_free(&output->replaced);
}
