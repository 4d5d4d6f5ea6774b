#include "repair/references.h"

#include "version/version.h"

static sks_status verify_reference(const struct version *version, const struct table *table,
                                   struct value_reference reference, struct value_stream *stream)
{
    const size_t index = value_tables_find(version->values, reference.id);
    struct value_chunk chunk = {0};
    if (index < version->values.count)
        TRY(value_stream_find(stream, version->values.tables[index], reference.id, &chunk));
    return index < version->values.count && chunk.value_size == reference.size
               ? SKS_OK
               : fail_damage(table->file.path, "refers to a large value that no table holds",
                             table->properties.data_offset);
}

static sks_status verify_revisions(const struct version *version, const struct table *table,
                                   struct cursor *cursor, struct value_stream *stream)
{
    sks_status status = cursor->type->seek(cursor, SKS_GE, NULL);
    while (status == SKS_OK) {
        if (cursor->revision.is_reference)
            TRY(verify_reference(version, table, revision_reference(&cursor->revision), stream));
        status = cursor->type->older(cursor);
        if (status == SKS_NOT_FOUND)
            status = cursor->type->step(cursor, false);
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static sks_status verify_table(const struct version *version, struct table *const *table,
                               struct value_stream *stream)
{
    struct cursor *cursor = run_stream((struct run){table, 1}, false);
    if (cursor == NULL)
        return fail_memory();
    const sks_status status = verify_revisions(version, *table, cursor, stream);
    cursor->type->destroy(cursor);
    return status;
}

sks_status references_verify(struct directory *directory, const struct manifest *manifest)
{
    if (manifest->tables.count == 0 || ARRAY_LAST(&manifest->tables)->run != VALUE_RUN)
        return SKS_OK;
    struct version *version;
    struct value_stream stream = {0};
    TRY(version_open(directory, manifest, NULL, &version));
    sks_status status = SKS_OK;
    for (size_t i = 0; i < version->all.count && status == SKS_OK; i++)
        if (version->all.tables[i]->properties.referenced_bytes > 0)
            status = verify_table(version, &version->all.tables[i], &stream);
    value_stream_free(&stream);
    version_release(version);
    return status;
}
