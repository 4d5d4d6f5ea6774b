#include "version/run_writer.h"

#include "base/hash.h"

struct boundaries boundaries_for_pieces(struct run run, uint64_t bytes, uint64_t piece_size)
{
    if (bytes < 2 * piece_size)
        return (struct boundaries){0};
    struct boundaries boundaries = {run, .beside_gap = piece_size / 4, .anywhere = 4 * piece_size};
    while ((boundaries.mask + 1) * bytes < run.count * piece_size / 2)
        boundaries.mask = 2 * boundaries.mask + 1;
    return boundaries;
}

/* Advances the boundaries to the key, and returns whether a table should end before the key. */
static bool passes_cut(struct boundaries *boundaries, const struct order *order, sks_slice key,
                       uint64_t size)
{
    bool chosen = false;
    size_t passed = 0;
    for (; boundaries->run.count > 0; boundaries->run.tables++, boundaries->run.count--, passed++) {
        const sks_slice boundary = boundaries->run.tables[0]->properties.first;
        if (order_compare(order, key, boundary) < 0)
            break;
        chosen |= (hash_bytes(boundary) & boundaries->mask) == 0;
    }
    return passed > 0 && size >= boundaries->least &&
           (chosen || size >= (passed > 1 ? boundaries->beside_gap : boundaries->anywhere));
}

uint64_t run_writer_expected_table_size(const struct run_writer *output, uint64_t bytes)
{
    const uint64_t pieces = MAX(output->boundaries.run.count / (output->boundaries.mask + 1), 1);
    return MIN(bytes / pieces, output->table_size != 0 ? output->table_size : UINT64_MAX);
}

static sks_status begin_table(struct run_writer *output)
{
    struct directory *directory = output->directory;
    struct file_name name;
    const uint64_t number = directory_take_number(directory);
    TRY(ARRAY_RESERVE(&output->created, 1));
    /* The number is recorded only after the file has been created. If the name was taken, the
     * existing file must not be removed. */
    TRY(table_writer_create(&directory->folder, file_name(FILE_TABLE, number, &name), number,
                            &directory->settings, &output->options, &output->writer));
    return ARRAY_APPEND(&output->created, number);
}

static void close_files(struct run_writer *output)
{
    while (output->unsynced_count > 0)
        file_close(&output->unsynced[--output->unsynced_count]);
}

static sks_status sync_files(struct run_writer *output)
{
    for (size_t i = 0; i < output->unsynced_count; i++)
        TRY(file_sync(&output->unsynced[i]));
    close_files(output);
    return SKS_OK;
}

static sks_status end_table(struct run_writer *output, sks_slice replaced, bool last)
{
    /* Except in a bulk load, the last table must not reach the disk before the others. */
    if (output->unsynced_count == RUN_WRITER_UNSYNCED_MAX || (last && output->options.base != 0))
        TRY(sync_files(output));
    const uint64_t number = *ARRAY_LAST(&output->created);
    TRY(table_writer_finish(output->writer, replaced, &output->unsynced[output->unsynced_count]));
    output->unsynced_count++;
    struct file_name name;
    struct table *table;
    TRY(table_open(&output->directory->folder, file_name(FILE_TABLE, number, &name), number,
                   &output->directory->settings, &table));
    table->hints.size_limit = output->table_size;
    sks_status status = ARRAY_APPEND(&output->tables, table);
    if (status != SKS_OK)
        table_release(table);
    return status;
}

static sks_status next_table(struct run_writer *output)
{
    /* Only the last table lists the replaced files, because the earlier tables alone do not replace
     * them. */
    TRY(end_table(output, slice_of(NULL, 0), false));
    struct table_writer *finished = output->writer;
    output->writer = NULL;
    sks_status status =
        output->between_tables != NULL ? output->between_tables(output->context, output) : SKS_OK;
    if (status == SKS_OK)
        status = begin_table(output);
    if (status == SKS_OK)
        status = table_writer_inherit(output->writer, finished);
    table_writer_destroy(finished);
    return status;
}

sks_status run_writer_add(struct run_writer *output, sks_slice key,
                          const struct revision *revisions, size_t count)
{
    const bool cut = output->boundaries.run.count > 0 &&
                     passes_cut(&output->boundaries, &output->directory->settings.order, key,
                                output->writer != NULL ? table_writer_size(output->writer) : 0);
    if (output->writer == NULL)
        TRY(begin_table(output));
    else if (cut ||
             (output->table_size > 0 && table_writer_is_full(output->writer, output->table_size)))
        TRY(next_table(output));
    return table_writer_add(output->writer, key, revisions, count);
}

sks_status run_writer_add_range(struct run_writer *output, const struct range_tombstone *tombstone)
{
    if (output->writer == NULL)
        TRY(begin_table(output));
    return table_writer_add_range(output->writer, tombstone);
}

sks_status run_writer_add_chunk(struct run_writer *output, sks_slice key, const struct frame *frame)
{
    if (output->writer == NULL)
        TRY(begin_table(output));
    return table_writer_add_chunk(output->writer, key, frame);
}

sks_status run_writer_finish_table(struct run_writer *output)
{
    if (output->writer == NULL)
        return SKS_OK;
    const struct run earlier = run_writer_tables(output);
    for (size_t i = 0; output->options.base == 0 && i < earlier.count; i++)
        TRY(replaced_append(&output->replaced, earlier.tables[i]->number, REPLACED_SIBLING));
    TRY(end_table(output, buffer_slice(&output->replaced), true));
    table_writer_destroy(output->writer);
    output->writer = NULL;
    output->replaced.size = 0;
    return sync_files(output);
}

/* Removes the output's files. The last table is removed first, because its list of replaced files
 * is true only while the other tables exist. A load's last table marks the others as uncommitted,
 * so that table is removed last. The next open deletes any file that is left. */
static void discard_files(const struct run_writer *output)
{
    const uint64_t *numbers = output->created.items;
    const size_t count = output->created.count;
    for (size_t i = 0; i < count && !atomic_load(&output->directory->closed); i++)
        (void)directory_discard(output->directory, FILE_TABLE,
                                numbers[output->options.base == 0 ? i : count - 1 - i]);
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
    ARRAY_FREE(&output->tables);
    ARRAY_FREE(&output->created);
    sks_buffer_free(&output->replaced);
}
