#include "sstable/table_filter.h"

static enum filter_kind usable_kind(const struct table *table)
{
    const struct table_settings *settings = table->settings;
    const struct properties *properties = &table->properties;
    const uint64_t size = properties->lists_offset - properties->filter_offset;
    if (size == 0 ||
        !table_settings_have_room(settings, size,
                                  table->in_oldest_run ? PRIORITY_OLDEST_FILTER : PRIORITY_FILTER))
        return FILTER_NONE;
    if (properties->filter_name.size == 0)
        return settings->order.hashable ? FILTER_BLOOM : FILTER_NONE;
    return slice_equal(properties->filter_name, sks_text(settings->filter.name)) ? FILTER_CUSTOM
                                                                                 : FILTER_NONE;
}

static sks_status load(struct table *table, struct section_buffers *buffers)
{
    const struct properties *properties = &table->properties;
    const enum filter_kind kind = usable_kind(table);
    if (kind == FILTER_NONE)
        return SKS_OK;
    sks_slice bytes;
    TRY(table_read_section(table, properties->filter_offset, properties->lists_offset,
                           SECTION_FILTER, buffers, &bytes));
    if (kind == FILTER_BLOOM && bytes.size < FILTER_LINE)
        return table_decoded(table, properties->filter_offset, SKS_CORRUPT);
    const size_t size = round_up(MAX(bytes.size, 1), CACHE_LINE);
    table->filter.allocation = allocate_lines(size);
    if (table->filter.allocation == NULL)
        return fail_memory();
    slice_copy(table->filter.allocation, bytes);
    table->filter.bytes = slice_of(table->filter.allocation, bytes.size);
    table->filter.kind = kind;
    memory_account_set(table->settings->account, MEMORY_FILTERS, &table->filter.memory, size);
    return SKS_OK;
}

sks_status table_load_filter_now(struct table *table)
{
    struct section_buffers buffers = {0};
    mutex_lock(&table->mutex);
    const sks_status status = table_filter_is_loaded(table) ? SKS_OK : load(table, &buffers);
    atomic_store(&table->filter.is_loaded, status == SKS_OK);
    mutex_unlock(&table->mutex);
    section_buffers_free(&buffers);
    return status;
}
