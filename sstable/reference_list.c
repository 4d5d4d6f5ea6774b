#include "sstable/reference_list.h"

#include "sstable/value_table.h"

static void sort_by_id(struct listed_values *values)
{
    if (values->count > 0)
        qsort(values->items, values->count, sizeof *values->items, numbers_compare);
}

/* Returns the highest id that may share a list with `id`. */
static uint64_t end_of_list(struct run value_tables, uint64_t id)
{
    const size_t index = value_tables_find(value_tables, id);
    return index < value_tables.count ? value_table_last_id(value_tables.tables[index])
                                      : id | ((UINT64_C(1) << VALUE_INDEX_BITS) - 1);
}

/* Writes the list that begins with the value at `*next`, and moves `*next` past that list. */
static sks_status write_list(const struct listed_values *values, size_t *next, uint64_t last_id,
                             struct pipeline *pipeline, sks_buffer *body, sks_buffer *descriptions)
{
    struct reference_list list = {.first_id = values->items[*next].id};
    body->size = 0;
    for (uint64_t id = list.first_id; *next < values->count && values->items[*next].id <= last_id;
         id = values->items[(*next)++].id) {
        TRY(append_varint(body, values->items[*next].id - id));
        list.referenced_bytes += values->items[*next].stored_size;
    }
    const uint64_t start = pipeline_position(pipeline);
    TRY(pipeline_add(pipeline, SECTION_REFERENCE_LIST, buffer_slice(body)));
    TRY(append_varint(descriptions, list.first_id));
    TRY(append_varint(descriptions, list.referenced_bytes));
    return append_varint(descriptions, pipeline_position(pipeline) - start);
}

sks_status reference_lists_write(struct listed_values *values, struct run value_tables,
                                 struct pipeline *pipeline, sks_buffer *descriptions)
{
    sort_by_id(values);
    descriptions->size = 0;
    sks_buffer body = {0};
    sks_status status = SKS_OK;
    for (size_t next = 0; next < values->count && status == SKS_OK;)
        status = write_list(values, &next, end_of_list(value_tables, values->items[next].id),
                            pipeline, &body, descriptions);
    sks_buffer_free(&body);
    return status;
}

static sks_status read_list(const struct table *table, struct reference_list list, uint64_t offset,
                            sks_buffer *storage, struct numbers *ids)
{
    sks_slice body;
    TRY(table_read_raw_section(table, ACCESS_IN_BACKGROUND, offset, offset + list.section_size,
                               SECTION_REFERENCE_LIST, storage, &body));
    struct parser parser = parser_of(body);
    for (uint64_t id = list.first_id; parser.left > 0;) {
        id += parse_varint(&parser);
        TRY(ARRAY_APPEND(ids, id));
    }
    return table_decoded(table, offset, body.size > 0 && !parser.failed ? SKS_OK : SKS_CORRUPT);
}

sks_status reference_lists_read(const struct table *table, uint64_t first_id, uint64_t last_id,
                                struct numbers *ids)
{
    sks_buffer storage = {0};
    sks_status status = SKS_OK;
    uint64_t offset = table->properties.lists_offset;
    for (struct parser lists = parser_of(table->properties.reference_lists);
         lists.left > 0 && status == SKS_OK;) {
        const struct reference_list list = reference_list_parse(&lists);
        if (list.first_id >= first_id && list.first_id <= last_id)
            status = read_list(table, list, offset, &storage, ids);
        offset += list.section_size;
    }
    sks_buffer_free(&storage);
    return status;
}

/* Returns whether the ids are those of the values, and each list's description fits its values. */
static bool lists_match(const struct table *table, const struct numbers *ids,
                        const struct listed_values *values)
{
    if (ids->count != values->count)
        return false;
    size_t next = 0;
    for (struct parser lists = parser_of(table->properties.reference_lists); lists.left > 0;) {
        const struct reference_list list = reference_list_parse(&lists);
        uint64_t bytes = 0;
        if (next == values->count || values->items[next].id != list.first_id)
            return false;
        for (; next < values->count && bytes < list.referenced_bytes; next++) {
            if (ids->items[next] != values->items[next].id)
                return false;
            bytes += values->items[next].stored_size;
        }
        if (bytes != list.referenced_bytes)
            return false;
    }
    return next == values->count;
}

sks_status reference_lists_verify(const struct table *table, struct listed_values *values)
{
    struct numbers ids = {0};
    sort_by_id(values);
    sks_status status = reference_lists_read(table, 0, UINT64_MAX, &ids);
    if (status == SKS_OK && !lists_match(table, &ids, values))
        status = fail_damage(table->file.path, "the list of large values is wrong",
                             table->properties.lists_offset);
    ARRAY_FREE(&ids);
    return status;
}
