#include "sstable/table_blocks.h"

#include "sstable/legacy.h"
#include "sstable/symbols/codebook_cache.h"

sks_status table_read_codebook_copy(const struct table *table, enum table_access access,
                                    bool second_copy, sks_buffer *storage, sks_slice *stored)
{
    const struct properties *properties = &table->properties;
    assert(properties->codebook != 0);
    const uint64_t offset = second_copy ? properties->ranges_offset : table->header_size;
    const uint64_t end = second_copy ? table->properties_offset : properties->data_offset;
    TRY(table_read_raw_section(table, access, offset, end, SECTION_CODEBOOK, storage, stored));
    return table_decoded(table, offset,
                         codebook_identity(*stored) == properties->codebook ? SKS_OK : SKS_CORRUPT);
}

sks_status table_read_codebook(const struct table *table, enum table_access access,
                               sks_buffer *storage, sks_slice *stored)
{
    const sks_status status = table_read_codebook_copy(table, access, false, storage, stored);
    return status == SKS_CORRUPT ? table_read_codebook_copy(table, access, true, storage, stored)
                                 : status;
}

static sks_status read_private_codebook(const struct table *table, enum table_access access,
                                        struct table_scratch *scratch)
{
    if (scratch->codebook == NULL)
        scratch->codebook = codebook_create(table->properties.codebook);
    else
        codebook_reset(scratch->codebook, table->properties.codebook);
    if (scratch->codebook == NULL)
        return fail_memory();
    sks_slice stored;
    TRY(table_read_codebook(table, access, &scratch->dictionary, &stored));
    return table_decoded(table, table->header_size,
                         codebook_merge(scratch->codebook, stored) ? SKS_OK : SKS_CORRUPT);
}

sks_status table_private_decoder(const struct table *table, enum table_access access,
                                 struct table_scratch *scratch, struct block_decoder *decoder)
{
    const bool has_codebook = table->properties.codebook != 0;
    *decoder = (struct block_decoder){0};
    if (!has_codebook && !table_has_dictionary(table))
        return SKS_OK;
    if (scratch->decoder_table != table->identity) {
        scratch->decoder_table = 0;
        TRY(has_codebook ? read_private_codebook(table, access, scratch)
                         : legacy_read_dictionary(table, access, false, &scratch->dictionary));
        scratch->decoder_table = table->identity;
    }
    if (has_codebook)
        decoder->codebook = scratch->codebook;
    else
        decoder->dictionary = buffer_slice(&scratch->dictionary);
    return SKS_OK;
}

sks_status table_acquire_codebook(const struct table *table, enum table_access access,
                                  const struct codebook **codebook)
{
    struct codebook_cache *cache = table->settings->codebooks;
    *codebook = NULL;
    if (table->properties.codebook == 0 || cache == NULL ||
        (!table_settings_have_room(table->settings, sizeof(struct codebook), PRIORITY_CODEBOOK) &&
         !codebook_cache_has(cache, table->properties.codebook)))
        return SKS_OK;
    sks_buffer storage = {0};
    sks_slice stored;
    sks_status status = table_read_codebook(table, access, &storage, &stored);
    if (status == SKS_OK)
        status = table_decoded(table, table->header_size,
                               codebook_cache_acquire(cache, stored, codebook));
    sks_buffer_free(&storage);
    return status;
}

static sks_status find_codebook(struct table *table, struct table_scratch *scratch,
                                struct block_decoder *decoder)
{
    mutex_lock(&table->mutex);
    decoder->codebook = table->codebook;
    const sks_status status =
        decoder->codebook == NULL
            ? table_acquire_codebook(table, ACCESS_FOR_USER, &decoder->codebook)
            : SKS_OK;
    table->codebook = decoder->codebook;
    mutex_unlock(&table->mutex);
    TRY(status);
    return decoder->codebook != NULL
               ? SKS_OK
               : table_private_decoder(table, ACCESS_FOR_USER, scratch, decoder);
}

static ALWAYS_INLINE sks_status find_decoder(struct table *table, const struct frame *frame,
                                             struct table_scratch *scratch,
                                             struct block_decoder *decoder)
{
    if (!table_index_is_loaded(table))
        return table_private_decoder(table, ACCESS_FOR_USER, scratch, decoder);
    *decoder = (struct block_decoder){table->codebook, table->index.dictionary};
    return frame->first == SECTION_CODED_BLOCK && decoder->codebook == NULL
               ? find_codebook(table, scratch, decoder)
               : SKS_OK;
}

sks_status table_read_block_frame(const struct table *table, struct block_location location,
                                  struct table_scratch *scratch, struct frame *frame)
{
    TRY(table_read_frame(table, location.offset, location.end, &scratch->stored_block, frame));
    return table_decoded(table, location.offset, frame_is_block(frame) ? SKS_OK : SKS_CORRUPT);
}

sks_status table_read_block(struct table *table, struct block_location location,
                            struct table_scratch *scratch)
{
    struct frame frame;
    struct block_decoder decoder;
    TRY(table_read_block_frame(table, location, scratch, &frame));
    TRY(find_decoder(table, &frame, scratch, &decoder));
    return table_decoded(table, location.offset, block_decode(&scratch->block, &frame, &decoder));
}

sks_status table_find_in_block(struct table *table, struct block_location location, sks_slice key,
                               struct table_scratch *scratch, sks_slice *revisions)
{
    struct frame frame;
    struct block_decoder decoder;
    TRY(table_read_block_frame(table, location, scratch, &frame));
    TRY(find_decoder(table, &frame, scratch, &decoder));
    return table_decoded(
        table, location.offset,
        block_find(&frame, &decoder, &table->settings->order, key, &scratch->block, revisions));
}
