#include "sstable/table.h"

#include <stdlib.h>
#include <sys/resource.h>

#include "base/hash.h"
#include "base/header.h"
#include "base/mutex.h"
#include "base/references.h"
#include "base/system.h"
#include "iter/range_tombstones.h"
#include "sstable/block.h"
#include "sstable/filter.h"

/* Unmapped tables keep their descriptors, up to a quarter of what the process may have. */
static _Atomic size_t descriptors_kept;

static bool may_keep_descriptor(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return false;
    if (atomic_fetch_add(&descriptors_kept, 1) < limit.rlim_cur / 4)
        return true;
    atomic_fetch_sub(&descriptors_kept, 1);
    return false;
}

/* Leaves an open table holding no more than it must. */
static void map_or_park_file(struct table *table)
{
    const struct table_settings *settings = table->settings;
    if (settings->map) /* if it cannot be mapped, pread() serves */
        table->mapping = os->map(table->file.fd, table->size, false);
    if (table->mapping == NULL && may_keep_descriptor())
        return;
    if (table->mapping != NULL || !settings->beside_writer)
        file_park(&table->file);
    else if (!file_anchor(&table->file, table->size))
        atomic_fetch_add(&descriptors_kept, 1);
}

sks_status table_read(const struct table *table, uint64_t offset, uint64_t end,
                      enum section_kind kind, struct table_scratch *scratch, sks_slice *contents)
{
    if (offset > end || end > table->size)
        return table_decoded(table, offset, SKS_CORRUPT);
    sks_slice bytes = {.size = end - offset};
    if (table->mapping != NULL) {
        bytes.data = table->mapping + offset;
    } else {
        size_t done = 0;
        TRY(buffer_resize(&scratch->stored, bytes.size));
        TRY(file_read(&table->file, offset, scratch->stored.data, bytes.size, &done));
        if (done < bytes.size)
            return fail_damage(table->file.path, "the file is cut short", offset + done);
        bytes.data = scratch->stored.data;
    }
    struct frame frame;
    if (!frame_parse(bytes, frame_place(table->number, offset), &frame) ||
        frame.size != bytes.size || frame.first != kind)
        return fail_damage(table->file.path,
                           kind == SECTION_FOOTER ? "cut short, or a damaged footer"
                                                  : "checksum mismatch",
                           offset);
    return table_decoded(table, offset, section_contents(&frame, &scratch->contents, contents));
}

void table_scratch_free(struct table_scratch *scratch)
{
    sks_buffer_free(&scratch->stored);
    sks_buffer_free(&scratch->contents);
    sks_buffer_free(&scratch->keys);
}

static void take_fingerprint(struct table *table)
{
    table->fingerprint =
        hash_seeded(buffer_slice(&table->summary_bytes), table->base + table->file_identity);
}

static sks_status read_summary(struct table *table, struct table_scratch *scratch)
{
    struct header header = {.magic = MAGIC_TABLE, .order_name = table->settings->order_name};
    TRY(file_size(&table->file, &table->size));
    TRY(header_read(&table->file, &header));
    table->base = header.value;
    table->file_identity = header.identity;
    table->features = header.features;
    table->data_offset = header.size;
    const uint64_t footer_offset = table->size - FOOTER_SIZE; /* a header is longer */
    sks_slice bytes;
    TRY(table_read(table, footer_offset, table->size, SECTION_FOOTER, scratch, &bytes));
    struct footer footer;
    if (!footer_decode(&footer, bytes) || footer.base != table->base)
        return table_decoded(table, footer_offset, SKS_CORRUPT);
    table->summary_offset = footer.summary_offset;
    TRY(table_read(table, table->summary_offset, footer_offset, SECTION_SUMMARY, scratch, &bytes));
    TRY(buffer_assign(&table->summary_bytes, bytes));
    take_fingerprint(table);
    const struct summary *summary = &table->summary;
    if (!summary_decode(&table->summary, table->base, buffer_slice(&table->summary_bytes)) ||
        summary->index_offset < table->data_offset ||
        summary->ranges_offset > table->summary_offset ||
        (summary->keys > 0) != (summary->index_offset > table->data_offset))
        return table_decoded(table, table->summary_offset, SKS_CORRUPT);
    return SKS_OK;
}

sks_status table_open(const struct folder *folder, const char *name, uint64_t number,
                      const struct table_settings *settings, struct table **table)
{
    static _Atomic uint64_t tables_opened;
    struct table *opened = malloc(sizeof *opened);
    if (opened == NULL)
        return fail_memory();
    *opened = (struct table){.settings = settings,
                             .identity = atomic_fetch_add(&tables_opened, 1) + 1,
                             .number = number,
                             .references = 1};
    mutex_init(&opened->mutex);
    struct table_scratch scratch = {0};
    sks_status status = file_open(&opened->file, folder, name, false);
    if (status == SKS_OK)
        status = read_summary(opened, &scratch);
    table_scratch_free(&scratch);
    if (status != SKS_OK) {
        file_close(&opened->file);
        table_release(opened);
        return status;
    }
    map_or_park_file(opened);
    *table = opened;
    return SKS_OK;
}

void table_retain(struct table *table)
{
    reference_take(&table->references);
}

void table_release(struct table *table)
{
    if (table == NULL || !reference_drop(&table->references))
        return;
    if (table->mapping != NULL)
        (void)os->unmap(table->mapping, table->size);
    if (table->file.path != NULL && table->file.fd >= 0)
        atomic_fetch_sub(&descriptors_kept, 1);
    file_close(&table->file);
    sks_buffer_free(&table->summary_bytes);
    ages_free(&table->ages);
    free(table->memory);
    free(table);
}

bool table_outlives_name(const struct table *table)
{
    return table->mapping != NULL || table->file.fd >= 0 || table->file.anchor != NULL;
}

static sks_status write_base(const struct table *table, const struct file *file, uint64_t base,
                             sks_buffer *bytes)
{
    struct header header = {MAGIC_TABLE, table->settings->order_name, base, table->file_identity,
                            .features = table->features};
    const uint64_t offset = table->size - FOOTER_SIZE;
    uint8_t contents[FOOTER_CONTENTS_SIZE];
    const struct frame frame = {
        .first = SECTION_FOOTER,
        .body = footer_encode((struct footer){table->summary_offset, base}, contents)};
    TRY(frame_append(bytes, frame_place(table->number, offset), &frame));
    TRY(header_write(file, &header));
    TRY(file_write(file, offset, buffer_slice(bytes)));
    return file_sync(file);
}

sks_status table_set_base(struct table *table, uint64_t base)
{
    assert(table->base == 0 && base > 0);
    struct file file;
    TRY(file_open(&file, table->file.folder, table->file.name, true));
    sks_buffer bytes = {0};
    const sks_status status = write_base(table, &file, base, &bytes);
    sks_buffer_free(&bytes);
    file_close(&file);
    table->base = base;
    table->summary.oldest += base;
    table->summary.newest += base;
    take_fingerprint(table);
    return status;
}

static enum table_filter usable_filter(const struct table *table)
{
    const struct table_settings *settings = table->settings;
    const struct summary *summary = &table->summary;
    if (summary->filter_offset == summary->ranges_offset)
        return FILTER_NONE;
    if (summary->filter_name.size == 0)
        return settings->order.hashable ? FILTER_BLOOM : FILTER_NONE;
    return slice_equal(summary->filter_name, sks_text(settings->filter.name)) ? FILTER_CUSTOM
                                                                              : FILTER_NONE;
}

static sks_status load(struct table *table, struct table_scratch scratch[2])
{
    const struct summary *summary = &table->summary;
    sks_slice index;
    TRY(table_read(table, summary->index_offset, summary->filter_offset, SECTION_INDEX, &scratch[0],
                   &index));
    const size_t index_size = index_memory_size(index, summary->index_offset - table->data_offset);
    if (index_size == 0)
        return table_decoded(table, summary->index_offset, SKS_CORRUPT);

    sks_slice filter = {0};
    const enum table_filter kind = usable_filter(table);
    if (kind != FILTER_NONE)
        TRY(table_read(table, summary->filter_offset, summary->ranges_offset, SECTION_FILTER,
                       &scratch[1], &filter));
    if (kind == FILTER_BLOOM && filter.size < FILTER_LINE)
        return table_decoded(table, summary->filter_offset, SKS_CORRUPT);

    const size_t filter_size = round_up(filter.size, CACHE_LINE);
    uint8_t *memory = aligned_alloc(CACHE_LINE, filter_size + round_up(index_size, CACHE_LINE));
    if (memory == NULL)
        return fail_memory();
    slice_copy(memory, filter);
    table->memory = memory;
    table->filter = slice_of(memory, filter.size);
    table->filter_kind = kind;
    index_decode(&table->index, memory + filter_size, index, &table->settings->order,
                 table->data_offset, summary->first);
    atomic_store(&table->loaded, true);
    return SKS_OK;
}

sks_status table_load_now(struct table *table)
{
    struct table_scratch scratch[2] = {0};
    mutex_lock(&table->mutex);
    const sks_status status = atomic_load(&table->loaded) ? SKS_OK : load(table, scratch);
    mutex_unlock(&table->mutex);
    table_scratch_free(&scratch[0]);
    table_scratch_free(&scratch[1]);
    return status;
}

void table_prefetch_filter(const struct table *table, uint64_t hash)
{
    if (table->filter_kind == FILTER_BLOOM)
        filter_prefetch(table->filter, hash);
}

bool table_may_contain(const struct table *table, sks_slice key, uint64_t hash)
{
    assert(table_is_loaded(table));
    if (table->filter_kind == FILTER_BLOOM)
        return filter_may_contain(table->filter, hash);
    const sks_filter *filter = &table->settings->filter;
    return table->filter_kind == FILTER_NONE ||
           filter->may_contain(filter->context, table->filter, key);
}

void table_prefetch_block(const struct table *table, size_t block)
{
    enum { PREFETCH_MAX = 2560 };
    if (table->mapping == NULL)
        return;
    const uint64_t start = table->index.block_offsets[block];
    const uint64_t end = MIN(table->index.block_offsets[block + 1], start + PREFETCH_MAX);
    for (uint64_t at = start / CACHE_LINE * CACHE_LINE; at < end; at += CACHE_LINE)
        __builtin_prefetch(table->mapping + at);
}

void table_prefetch_block_ends(const struct table *table, size_t block)
{
    if (table->mapping == NULL)
        return;
    __builtin_prefetch(table->mapping + table->index.block_offsets[block]);
    __builtin_prefetch(table->mapping + table->index.block_offsets[block + 1]);
}

size_t table_locate(const struct table *table, sks_slice key)
{
    assert(table_is_loaded(table));
    const size_t block = index_find(&table->index, &table->settings->order, key);
    table_prefetch_block(table, block);
    return block;
}

sks_status table_get(const struct table *table, size_t block, sks_slice key,
                     struct table_scratch *scratch, sks_slice *revisions)
{
    assert(table_is_loaded(table) && block < table->index.count);
    const uint64_t *offsets = &table->index.block_offsets[block];
    sks_slice bytes;
    TRY(table_read(table, offsets[0], offsets[1], SECTION_BLOCK, scratch, &bytes));
    return table_decoded(
        table, offsets[0],
        block_find(bytes, &table->settings->order, key, revisions, &scratch->keys));
}

sks_status table_decode_ranges(sks_slice bytes, uint64_t base, sks_buffer *tombstones)
{
    for (struct parser parser = parser_of(bytes); parser.left > 0;) {
        const uint64_t sequence = base + parse_varint(&parser);
        struct write write;
        if (!write_parse(&parser, &write) || write.kind != WRITE_RANGE || sequence == 0 ||
            sequence >= SEQUENCE_LIMIT)
            return SKS_CORRUPT;
        const struct range_tombstone tombstone = {{write.key, write.value}, sequence};
        TRY(buffer_append(tombstones, &tombstone, sizeof tombstone));
    }
    return SKS_OK;
}

sks_status table_read_ranges(const struct table *table, sks_buffer *keys, sks_buffer *tombstones)
{
    const uint64_t offset = table->summary.ranges_offset;
    if (offset == table->summary_offset)
        return SKS_OK;
    struct table_scratch scratch = {0};
    sks_slice bytes;
    sks_status status =
        table_read(table, offset, table->summary_offset, SECTION_RANGES, &scratch, &bytes);
    if (status == SKS_OK)
        status = buffer_assign(keys, bytes);
    table_scratch_free(&scratch);
    TRY(status);
    return table_decoded(table, offset,
                         table_decode_ranges(buffer_slice(keys), table->base, tombstones));
}

/* Roughly where a key would lie among the blocks. */
static sks_status offset_of(struct table *table, sks_slice key, uint64_t *offset)
{
    const struct order *order = &table->settings->order;
    if (order_compare(order, key, table->summary.first) <= 0) {
        *offset = table->data_offset;
    } else if (order_compare(order, key, table->summary.last) > 0) {
        *offset = table->summary.index_offset;
    } else {
        TRY(table_load(table));
        const uint64_t *block = &table->index.block_offsets[index_find(&table->index, order, key)];
        *offset = (block[0] + block[1]) / 2;
    }
    return SKS_OK;
}

sks_status table_share_of_range(struct table *table, const struct range *range, double *share)
{
    uint64_t start = table->data_offset;
    uint64_t end = table->summary.index_offset;
    const double whole = (double)(end - start);
    if (range->from.data != NULL)
        TRY(offset_of(table, range->from, &start));
    if (range->to.data != NULL)
        TRY(offset_of(table, range->to, &end));
    *share = end > start ? (double)(end - start) / whole : 0;
    return SKS_OK;
}
