#include "repair/salvage.h"

#include "sstable/block/reader.h"
#include "sstable/legacy.h"

static const struct range all_keys;

static sks_status new_keys(struct tombstone_store *salvaged_ranges, sks_buffer **keys)
{
    TRY(ARRAY_APPEND(&salvaged_ranges->keys, (sks_buffer){0}));
    *keys = ARRAY_LAST(&salvaged_ranges->keys);
    return SKS_OK;
}

sks_status tombstone_store_add(struct tombstone_store *salvaged_ranges, const struct table *table)
{
    sks_buffer *keys;
    TRY(new_keys(salvaged_ranges, &keys));
    return table_read_ranges(table, keys, &salvaged_ranges->tombstones);
}

void tombstone_store_free(struct tombstone_store *salvaged_ranges)
{
    for (size_t i = 0; i < salvaged_ranges->keys.count; i++)
        sks_buffer_free(&salvaged_ranges->keys.items[i]);
    ARRAY_FREE(&salvaged_ranges->keys);
    ARRAY_FREE(&salvaged_ranges->tombstones);
}

struct salvage {
    struct run_writer *output;
    struct tombstone_store *salvaged_ranges;
    struct damage_report *damage_report;
    struct file file;
    struct window window;
    uint64_t base;
    uint64_t good_end; /* The end of the last section that was used. */
    bool any_key, past_blocks, may_need_decoder;
    struct codebook *codebook; /* May be NULL. */
    sks_buffer last_key, contents, properties_bytes, dictionary;
    struct revision_array revisions;
    struct properties properties; /* Zero if the properties could not be read. */
    struct block block;
};

/* Reads the table's header, footer and properties, as far as they are intact. */
static sks_status read_ends(struct salvage *salvage)
{
    struct header header = {.magic = MAGIC_TABLE,
                            .order_name = salvage->output->directory->order_name};
    const sks_status head = header_read(&salvage->file, &header);
    if (!salvage_may_help(head))
        TRY(head);
    salvage->base = header.value;
    salvage->good_end = header.size;
    salvage->may_need_decoder =
        head != SKS_OK || header.version >= 3 || (header.features & FEATURE_DICTIONARY) != 0;
    uint64_t size = 0;
    TRY(file_size(&salvage->file, &size));
    struct frame frame;
    struct footer footer;
    sks_status status = window_frame(&salvage->window, size - MIN(size, FOOTER_SIZE), &frame);
    if (status == SKS_OK && frame.first == SECTION_FOOTER && footer_decode(&footer, frame.body) &&
        footer.properties_offset < size) {
        /* A crash may have left the base sequence number in only one end of a loaded table. */
        salvage->base = head == SKS_OK && header.value != 0 ? header.value : footer.base;
        status = window_frame(&salvage->window, footer.properties_offset, &frame);
        if (status == SKS_OK)
            TRY(buffer_assign(&salvage->properties_bytes, frame.body));
        if (!properties_decode(&salvage->properties, salvage->base,
                               buffer_slice(&salvage->properties_bytes)))
            salvage->properties = (struct properties){0};
    } else if (head != SKS_OK) {
        salvage->base = 1; /* The table's entries then pass for older than they are. */
        error_set_damage(salvage->file.path, "the age of the entries is lost with both ends", 0);
        damage_report_add(salvage->damage_report, &all_keys);
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

/* Reports the loss of the keys between the last saved key and `next`. NULL stands for the end of
 * the table. */
static void report_loss(const struct salvage *salvage, const sks_slice *next)
{
    const struct properties *properties = &salvage->properties;
    struct range lost =
        properties->keys > 0 ? (struct range){properties->first, properties->last} : all_keys;
    if (salvage->any_key)
        lost.from = buffer_slice(&salvage->last_key);
    if (next != NULL)
        lost.to = *next;
    error_set_damage(salvage->file.path, "entries are lost", salvage->good_end);
    damage_report_add(salvage->damage_report, &lost);
}

static sks_status save_block(struct salvage *salvage, const struct frame *frame, uint64_t offset)
{
    struct block *block = &salvage->block;
    const sks_slice previous = buffer_slice(&salvage->last_key);
    const struct block_decoder decoder = {salvage->codebook, buffer_slice(&salvage->dictionary)};
    TRY(block_verify(block, frame, &decoder, &salvage->output->directory->settings.order,
                     salvage->any_key ? &previous : NULL, salvage->base));
    const sks_slice first = block_key(block, 0);
    const bool is_start = !salvage->any_key && salvage->properties.keys > 0 &&
                          slice_equal(first, salvage->properties.first);
    if (offset != salvage->good_end && !is_start)
        report_loss(salvage, &first);
    for (size_t i = 0; i < block->count; i++) {
        salvage->revisions.count = 0;
        struct revision revision;
        sks_slice older = {0};
        for (bool more = block_newest(block, i, salvage->base, &revision, &older); more;
             more = older.size > 0 && revision_parse(&older, salvage->base, &revision))
            TRY(ARRAY_APPEND(&salvage->revisions, revision));
        TRY(run_writer_add(salvage->output, block_key(block, i), salvage->revisions.items,
                           salvage->revisions.count));
    }
    salvage->any_key = true;
    return buffer_assign(&salvage->last_key, block_key(block, block->count - 1));
}

/* Saves the entries of one section. Returns SKS_CORRUPT if the section turns out to be unusable. */
static sks_status save_section(struct salvage *salvage, const struct frame *frame, uint64_t offset)
{
    if (frame_is_block(frame)) {
        TRY(save_block(salvage, frame, offset));
    } else if (frame->first == SECTION_RANGES) {
        sks_slice contents;
        TRY(section_contents(frame, slice_of(NULL, 0), &salvage->contents, &contents));
        sks_buffer *keys;
        TRY(new_keys(salvage->salvaged_ranges, &keys));
        TRY(buffer_assign(keys, contents));
        TRY(table_decode_ranges(buffer_slice(keys), salvage->base,
                                &salvage->salvaged_ranges->tombstones));
        salvage->past_blocks = true;
    } else if (frame->first == SECTION_INDEX && offset == salvage->good_end) {
        salvage->past_blocks = true;
    } else if ((frame->first != SECTION_DICTIONARY && frame->first != SECTION_CODEBOOK) ||
               salvage->any_key) {
        return SKS_CORRUPT;
    }
    salvage->good_end = offset + frame->size;
    return SKS_OK;
}

/* Takes the frame if it is an intact codebook or dictionary. */
static sks_status take_decoder(struct salvage *salvage, const struct frame *frame, bool *taken)
{
    *taken = frame->first == SECTION_DICTIONARY && frame->body.size <= DICTIONARY_SIZE_MAX;
    if (*taken)
        return buffer_assign(&salvage->dictionary, frame->body);
    if (frame->first != SECTION_CODEBOOK)
        return SKS_OK;
    struct codebook *codebook = codebook_create(codebook_identity(frame->body));
    if (codebook == NULL)
        return fail_memory();
    *taken = codebook_merge(codebook, frame->body);
    if (*taken)
        salvage->codebook = codebook;
    else
        free(codebook);
    return SKS_OK;
}

/* Takes the first intact copy of the codebook or the dictionary. If both copies are lost, the
 * blocks that need one cannot be decoded, and count as lost too. */
static sks_status find_decoder(struct salvage *salvage)
{
    struct window window = {&salvage->file, salvage->window.number, salvage->window.read_size,
                            .skips_bad_pages = true};
    struct frame frame = {0};
    sks_status status = SKS_OK;
    bool taken = false;
    for (uint64_t offset = salvage->good_end; status == SKS_OK && !taken; offset += frame.size) {
        status = window_search(&window, &offset, UINT64_MAX, &frame);
        if (status == SKS_OK)
            status = take_decoder(salvage, &frame, &taken);
    }
    window_free(&window);
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

static sks_status save_table(struct salvage *salvage, const char *name)
{
    TRY(file_open(&salvage->file, &salvage->output->directory->folder, name, false));
    TRY(read_ends(salvage));
    if (salvage->base == 0) /* The table is from a bulk load that was never committed. */
        return SKS_OK;
    salvage->output->options.base = salvage->base;
    if (salvage->may_need_decoder)
        TRY(find_decoder(salvage));
    struct frame frame;
    uint64_t offset = salvage->good_end;
    sks_status status;
    for (; (status = window_search(&salvage->window, &offset, UINT64_MAX, &frame)) == SKS_OK;
         offset += frame.size) {
        status = save_section(salvage, &frame, offset);
        if (status != SKS_CORRUPT)
            TRY(status);
    }
    if (status != SKS_NOT_FOUND)
        return status;
    if (!salvage->past_blocks &&
        !(salvage->any_key && salvage->good_end == salvage->properties.index_offset))
        report_loss(salvage, NULL);
    return run_writer_finish_table(salvage->output);
}

sks_status salvage_table(uint64_t number, struct run_writer *output,
                         struct tombstone_store *salvaged_ranges,
                         struct damage_report *damage_report)
{
    struct file_name name;
    struct salvage salvage = {output, salvaged_ranges, damage_report,
                              .window = {&salvage.file, number, 64 << 10, .skips_bad_pages = true}};
    sks_status status = save_table(&salvage, file_name(FILE_TABLE, number, &name));
    if (failed_on_missing_file(status)) {
        damage_report_add(damage_report, &all_keys);
        status = SKS_OK;
    }
    window_free(&salvage.window);
    file_close(&salvage.file);
    sks_buffer_free(&salvage.last_key);
    sks_buffer_free(&salvage.contents);
    ARRAY_FREE(&salvage.revisions);
    sks_buffer_free(&salvage.properties_bytes);
    sks_buffer_free(&salvage.dictionary);
    block_free(&salvage.block);
    free(salvage.codebook);
    return status;
}

/* Replays from the reader's offset until the log ends or a record fails. */
static sks_status save_records(struct wal_reader *reader, struct replay *replay,
                               struct damage_report *damage_report, bool follows)
{
    for (struct wal_record record;; follows = true) {
        TRY(wal_read(reader, &record));
        if (follows && record.sequence > replay->sequence + 1) {
            error_set_damage(reader->file.path, "commits are missing before the record",
                             reader->record_offset);
            damage_report_add(damage_report, &all_keys);
        }
        if (record.sequence > replay->sequence)
            TRY(replay_record(replay, reader, &record));
        else /* An open would refuse a malformed record. */
            TRY(wal_record_end(reader, &record, &(uint64_t){0}));
    }
}

/* Skips a damaged header. A header holds no writes, so nothing is lost if a record follows the
 * header directly. */
static sks_status skip_header(struct wal_reader *reader, const char *order_name,
                              struct damage_report *damage_report)
{
    uint8_t bytes[HEADER_SIZE_MAX];
    struct header old = {.magic = MAGIC_LOG, .order_name = order_name};
    struct header new = {.magic = MAGIC_LOG, .order_name = order_name, .identity = 1};
    reader->offset = header_store(bytes, &old).size;
    const sks_status status = wal_skip(reader);
    const bool direct =
        reader->offset == old.size || reader->offset == header_store(bytes, &new).size;
    if (status == SKS_OK || status == SKS_NOT_FOUND)
        damage_report_add(damage_report, status == SKS_OK && direct ? NULL : &all_keys);
    return status;
}

static sks_status save_log(struct wal_reader *reader, sks_status status, bool start_known,
                           struct replay *replay, struct damage_report *damage_report)
{
    /* The log is missing, or is not the one that the manifest means. */
    if (status == SKS_CORRUPT && reader->file.path == NULL) {
        damage_report_add(damage_report, &all_keys);
        return SKS_OK;
    }
    reader->window.skips_bad_pages = true;
    if (reader->file.path != NULL && salvage_may_help(status))
        status = skip_header(reader, replay->directory->order_name, damage_report);
    for (bool follows = start_known || replay->sequence > 0; status == SKS_OK; follows = false) {
        const sks_status stopped = save_records(reader, replay, damage_report, follows);
        if (stopped != SKS_CORRUPT && stopped != SKS_NOT_FOUND)
            return stopped;
        if (stopped == SKS_CORRUPT)
            damage_report_add(damage_report, &all_keys);
        const uint64_t offset = reader->offset;
        status = wal_skip(reader);
        if (status == SKS_OK && stopped == SKS_NOT_FOUND) {
            error_set_damage(reader->file.path, "damaged record", offset);
            damage_report_add(damage_report, &all_keys);
            reader->sealed_length = 0;
        }
    }
    return status == SKS_NOT_FOUND ? SKS_OK : status;
}

sks_status salvage_log(const struct manifest_log *entry, bool start_known, struct replay *replay,
                       struct damage_report *damage_report)
{
    struct wal_reader reader;
    const sks_status opened = replay_open_log(&reader, replay->directory, entry);
    const sks_status status = save_log(&reader, opened, start_known, replay, damage_report);
    wal_reader_close(&reader);
    return status;
}
