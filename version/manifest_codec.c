#include "version/manifest_codec.h"

#include <stdlib.h>

#include "base/hash.h"

/* A table's entry with this size stands for several adjacent entries of the first record. */
enum { SIZE_OF_REPEAT = 0 };

sks_slice checkpoint_store(uint8_t to[CHECKPOINT_SIZE], size_t offset, struct checkpoint checkpoint)
{
    uint8_t body[CHECKPOINT_FRAME_SIZE - FRAME_PREFIX_MIN];
    uint8_t bytes[FRAME_PREFIX_MAX + sizeof body];
    store_u64(store_u64(body, checkpoint.durable_size), checkpoint.identity);
    const struct frame frame = {.body = slice_of(body, sizeof body)};
    frame_store_prefix(bytes, frame_place(0, offset), &frame, hash_bytes(frame.body));
    memcpy(bytes + FRAME_PREFIX_MIN, body, sizeof body);
    for (size_t i = 0; i < CHECKPOINT_FRAME_SIZE; i++) {
        to[2 * i] = (uint8_t)((bytes[i] >> 4) * 0x11);
        to[2 * i + 1] = (uint8_t)((bytes[i] & 0xf) * 0x11);
    }
    return slice_of(to, CHECKPOINT_SIZE);
}

bool checkpoint_parse(sks_slice file, size_t offset, struct checkpoint *checkpoint)
{
    uint8_t bytes[CHECKPOINT_FRAME_SIZE] = {0};
    *checkpoint = (struct checkpoint){0};
    if (file.size < offset + CHECKPOINT_SIZE)
        return false;
    for (size_t i = 0; i < CHECKPOINT_SIZE; i++) {
        const uint8_t stored = slice_bytes(file)[offset + i];
        if (stored % 0x11 != 0)
            return false;
        bytes[i / 2] = (uint8_t)(bytes[i / 2] << 4 | stored / 0x11);
    }
    struct frame frame;
    if (frame_parse(slice_of(bytes, sizeof bytes), frame_place(0, offset), &frame) &&
        frame.size == sizeof bytes) {
        struct parser parser = parser_of(frame.body);
        checkpoint->durable_size = parse_u64(&parser);
        checkpoint->identity = parse_u64(&parser);
    }
    return true;
}

static bool parse_frame_at(sks_slice file, size_t offset, struct frame *frame)
{
    return offset < file.size &&
           frame_parse(slice_after(file, offset), frame_place(0, offset), frame);
}

/* ---- Decoding ---- */

static sks_status decode_history(struct manifest *manifest, struct parser *parser)
{
    for (size_t i = 0, count = parse_count(parser); i < count && !parser->failed; i++) {
        struct segment segment;
        segment.history = parse_u64(parser);
        segment.last = parse_varint(parser);
        segment.number = parse_varint(parser);
        segment.size = parse_varint(parser);
        if ((segment.number == 0) != (i == 0) || segment.last > manifest->flushed)
            parser_fail(parser);
        TRY(ARRAY_APPEND(&manifest->past, segment));
    }
    manifest->origin.sequence = parse_varint(parser);
    if (manifest->origin.sequence != 0)
        manifest->origin.position = position_parse(parser);
    return SKS_OK;
}

/* `repeats_left` keeps a small file from making a long list. */
static sks_status decode_repeat(struct table_entries *tables, struct parser *parser,
                                const struct table_entries *first, struct manifest_table entry,
                                size_t *repeats_left)
{
    const uint64_t start = entry.number;
    const uint64_t count = parse_varint(parser);
    if (count == 0 || count > *repeats_left || start > first->count - count) {
        parser_fail(parser);
        return SKS_OK;
    }
    *repeats_left -= count;
    TRY(ARRAY_EXTEND(tables, first->items + start, count));
    for (size_t i = tables->count - count; i < tables->count; i++)
        tables->items[i].run = entry.run;
    return SKS_OK;
}

static sks_status decode_tables(struct manifest *manifest, struct parser *parser,
                                const struct table_entries *first)
{
    struct table_entries *tables = &manifest->tables;
    size_t repeats_left = first->count;
    uint64_t run = 0;
    for (size_t left = parse_count(parser); left > 0 && !parser->failed; left--) {
        struct manifest_table entry = {0};
        entry.run = parse_varint(parser);
        entry.number = parse_varint(parser);
        entry.size = parse_varint(parser);
        if (entry.size == SIZE_OF_REPEAT) {
            TRY(decode_repeat(tables, parser, first, entry, &repeats_left));
        } else {
            entry.fingerprint = parse_u64(parser);
            if (manifest->version >= 3) {
                entry.survey.sequence = parse_varint(parser);
                entry.survey.hidden_bytes = parse_varint(parser);
            }
            TRY(ARRAY_APPEND(tables, entry));
        }
        if ((entry.run != run && entry.run != run + 1 && entry.run != VALUE_RUN) ||
            entry.run > VALUE_RUN || (entry.run == 0 && tables->count > 1))
            parser_fail(parser);
        run = entry.run;
    }
    return SKS_OK;
}

/* Returns SKS_CORRUPT without a message. */
static sks_status decode_record(struct manifest *manifest, const struct frame *record,
                                const struct table_entries *first)
{
    struct parser parser = parser_of(record->body);
    const bool identified = manifest->identity != 0;
    manifest->next_number = record->first;
    if (manifest->version >= 3)
        manifest->flushed = record->second;
    manifest->database = identified ? parse_u64(&parser) : 0;
    for (size_t left = parse_count(&parser); left > 0 && !parser.failed; left--) {
        struct manifest_log log;
        log.number = parse_varint(&parser);
        log.sealed_length = parse_varint(&parser);
        log.identity = identified ? parse_u64(&parser) : 0;
        TRY(ARRAY_APPEND(&manifest->logs, log));
    }
    TRY(decode_tables(manifest, &parser, first));
    if (identified)
        TRY(decode_history(manifest, &parser));
    return parser_finished(&parser) && manifest->flushed < SEQUENCE_LIMIT ? SKS_OK : SKS_CORRUPT;
}

static sks_status decode_first_tables(const struct manifest *manifest, const struct frame *record,
                                      struct table_entries *tables)
{
    struct manifest first = {.identity = manifest->identity, .version = manifest->version};
    const sks_status status = decode_record(&first, record, &(struct table_entries){0});
    *tables = first.tables;
    first.tables = (struct table_entries){0};
    manifest_free(&first);
    return status;
}

sks_status manifest_decode(struct manifest *manifest, sks_slice bytes, const char *path,
                           const char *order_name)
{
    struct header header = {.magic = MAGIC_MANIFEST, .order_name = order_name};
    TRY(header_parse(bytes, path, &header));
    const bool has_checkpoint = header.version >= 3;
    struct checkpoint checkpoint = {.durable_size = bytes.size};
    if (has_checkpoint && !checkpoint_parse(bytes, header.size, &checkpoint))
        return fail_damage(path, "malformed checkpoint", header.size);
    const size_t start = header.size + (has_checkpoint ? CHECKPOINT_SIZE : 0);
    struct frame first;
    if (!parse_frame_at(bytes, start, &first))
        return fail_damage(path, "checksum mismatch", start);
    struct frame last = first;
    size_t end = start + first.size;
    for (struct frame next; has_checkpoint && parse_frame_at(bytes, end, &next); end += next.size)
        last = next;
    if (end < checkpoint.durable_size)
        return fail_damage(path, "checksum mismatch", end);
    manifest->version = header.version;
    manifest->identity = checkpoint.identity != 0 ? checkpoint.identity : header.identity;
    manifest->flushed = header.value;
    manifest->file.checksum =
        header.identity + hash_bytes(slice_of(slice_bytes(bytes) + start, end - start));
    manifest->file.records_start = start;
    manifest->file.header_size = header.size;
    manifest->file.durable_size = checkpoint.durable_size;
    manifest->file.intact_size = end;
    struct table_entries first_tables = {0};
    sks_status status =
        end > start + first.size ? decode_first_tables(manifest, &first, &first_tables) : SKS_OK;
    if (status == SKS_OK)
        status = decode_record(manifest, &last, &first_tables);
    ARRAY_FREE(&first_tables);
    return status == SKS_CORRUPT ? fail_damage(path, "malformed list of files", end - last.size)
                                 : status;
}

/* ---- Encoding ---- */

static uint8_t *encode_history(const struct manifest *manifest, uint8_t *to)
{
    const size_t count = manifest->past.count;
    to = store_varint(to, count);
    for (size_t i = 0; i < count; i++) {
        const struct segment *segment = &manifest->past.items[i];
        to = store_varint(store_u64(to, segment->history), segment->last);
        to = store_varint(store_varint(to, segment->number), segment->size);
    }
    to = store_varint(to, manifest->origin.sequence);
    return manifest->origin.sequence != 0 ? position_store(to, &manifest->origin.position) : to;
}

static bool differ_only_in_run(const struct manifest_table *a, const struct manifest_table *b)
{
    return a->number == b->number && a->size == b->size && a->fingerprint == b->fingerprint &&
           a->survey.sequence == b->survey.sequence &&
           a->survey.hidden_bytes == b->survey.hidden_bytes;
}

/* Counts the entries of one run, from `entry` on, that the first record has from `*start` on. */
static size_t count_repeated(const struct manifest_image *image, const struct manifest_table *entry,
                             size_t left, size_t *start)
{
    const struct table_position *position =
        image->positions.count > 0
            ? bsearch(&entry->number, image->positions.items, image->positions.count,
                      sizeof *position, numbers_compare)
            : NULL;
    if (position == NULL)
        return 0;
    *start = position->index;
    size_t count = 0;
    while (count < MIN(left, image->first_tables.count - *start) &&
           entry[count].run == entry->run &&
           differ_only_in_run(&entry[count], &image->first_tables.items[*start + count]))
        count++;
    return count;
}

static sks_status encode_tables(const struct manifest_image *image,
                                const struct table_entries *tables, sks_buffer *bytes,
                                size_t *entry_count)
{
    for (size_t i = 0; i < tables->count; ++*entry_count) {
        const struct manifest_table *entry = &tables->items[i];
        size_t start = 0;
        const size_t repeated = count_repeated(image, entry, tables->count - i, &start);
        TRY(buffer_reserve(bytes, 6 * (size_t)VARINT_MAX));
        uint8_t *to = store_varint(buffer_end(bytes), entry->run);
        if (repeated > 0) {
            to = store_varint(store_varint(store_varint(to, start), SIZE_OF_REPEAT), repeated);
        } else {
            to = store_u64(store_varint(store_varint(to, entry->number), entry->size),
                           entry->fingerprint);
            to = store_varint(store_varint(to, entry->survey.sequence), entry->survey.hidden_bytes);
        }
        buffer_extend_to(bytes, to);
        i += MAX(repeated, 1);
    }
    return SKS_OK;
}

static sks_status encode_record(struct manifest_image *image, const struct manifest *manifest,
                                sks_buffer *tables, sks_buffer *body)
{
    size_t entry_count = 0;
    TRY(encode_tables(image, &manifest->tables, tables, &entry_count));
    TRY(buffer_resize(body, (8 + 3 * manifest->logs.count + 4 * manifest->past.count) * VARINT_MAX +
                                tables->size));
    uint8_t *to = store_varint(store_u64(body->data, manifest->database), manifest->logs.count);
    for (size_t i = 0; i < manifest->logs.count; i++) {
        const struct manifest_log *log = &manifest->logs.items[i];
        to = store_u64(store_varint(store_varint(to, log->number), log->sealed_length),
                       log->identity);
    }
    to = slice_copy(store_varint(to, entry_count), buffer_slice(tables));
    buffer_extend_to(body, encode_history(manifest, to));
    const struct frame frame = {manifest->next_number, manifest->flushed,
                                .body = buffer_slice(body)};
    return frame_append(&image->bytes, frame_place(0, image->bytes.size), &frame);
}

sks_status manifest_image_add_record(struct manifest_image *image, const struct manifest *manifest)
{
    sks_buffer tables = {0};
    sks_buffer body = {0};
    const sks_status status = encode_record(image, manifest, &tables, &body);
    sks_buffer_free(&tables);
    sks_buffer_free(&body);
    return status;
}

static sks_status sort_positions(struct manifest_image *image)
{
    for (size_t i = 0; i < image->first_tables.count; i++)
        TRY(ARRAY_APPEND(&image->positions,
                         (struct table_position){image->first_tables.items[i].number, i}));
    if (image->positions.count > 0)
        qsort(image->positions.items, image->positions.count, sizeof *image->positions.items,
              numbers_compare);
    return SKS_OK;
}

sks_status manifest_image_start(struct manifest_image *image, const struct manifest *manifest,
                                const char *order_name)
{
    manifest_image_free(image);
    struct header header = {MAGIC_MANIFEST, order_name, .identity = manifest->identity};
    TRY(buffer_resize(&image->bytes, HEADER_SIZE_MAX + CHECKPOINT_SIZE));
    image->checkpoint_offset = image->bytes.size = header_store(image->bytes.data, &header).size;
    image->bytes.size += checkpoint_store(buffer_end(&image->bytes), header.size,
                                          (struct checkpoint){0, manifest->identity})
                             .size;
    TRY(manifest_image_add_record(image, manifest));
    image->first_record_end = image->bytes.size;
    TRY(ARRAY_EXTEND(&image->first_tables, manifest->tables.items, manifest->tables.count));
    return sort_positions(image);
}

sks_status manifest_image_adopt(struct manifest_image *image, struct manifest *manifest)
{
    assert(manifest->version == FORMAT_VERSION);
    manifest_image_free(image);
    buffer_swap(&image->bytes, &manifest->file.bytes);
    image->bytes.size = manifest->file.intact_size;
    image->checkpoint_offset = manifest->file.header_size;
    const size_t start = manifest->file.records_start;
    struct frame first = {0};
    /* Decoding has checked the frame. */
    (void)parse_frame_at(buffer_slice(&image->bytes), start, &first);
    image->first_record_end = start + first.size;
    TRY(decode_first_tables(manifest, &first, &image->first_tables));
    return sort_positions(image);
}

void manifest_image_free(struct manifest_image *image)
{
    sks_buffer_free(&image->bytes);
    ARRAY_FREE(&image->first_tables);
    ARRAY_FREE(&image->positions);
    *image = (struct manifest_image){0};
}
