#include "version/manifest.h"

#include "base/hash.h"
#include "base/numbers.h"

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

static sks_status decode_body(struct manifest *manifest, struct parser *parser)
{
    const bool identified = manifest->identity != 0;
    manifest->database = identified ? parse_u64(parser) : 0;
    for (size_t left = parse_count(parser); left > 0 && !parser->failed; left--) {
        struct manifest_log log;
        log.number = parse_varint(parser);
        log.sealed_length = parse_varint(parser);
        log.identity = identified ? parse_u64(parser) : 0;
        TRY(ARRAY_APPEND(&manifest->logs, log));
    }
    uint64_t run = 0;
    for (size_t i = 0, count = parse_count(parser); i < count && !parser->failed; i++) {
        struct manifest_table table;
        table.run = parse_varint(parser);
        table.number = parse_varint(parser);
        table.size = parse_varint(parser);
        table.fingerprint = parse_u64(parser);
        if ((table.run != run && table.run != run + 1 && table.run != VALUE_RUN) ||
            table.run > VALUE_RUN || (table.run == 0 && i > 0) || table.size == 0)
            parser_fail(parser);
        run = table.run;
        TRY(ARRAY_APPEND(&manifest->tables, table));
    }
    return identified ? decode_history(manifest, parser) : SKS_OK;
}

sks_status manifest_decode(struct manifest *manifest, sks_slice bytes, const char *path,
                           const char *order_name)
{
    struct header header = {.magic = MAGIC_MANIFEST, .order_name = order_name};
    TRY(header_parse(bytes, path, &header));
    struct frame frame;
    if (!frame_parse(slice_after(bytes, header.size), frame_place(0, header.size), &frame) ||
        header.size + frame.size != bytes.size)
        return fail_damage(path, "checksum mismatch", header.size);
    manifest->version = header.version;
    manifest->identity = header.identity;
    manifest->flushed = header.value;
    manifest->next_number = frame.first;
    manifest->checksum = hash_bytes(bytes);
    struct parser parser = parser_of(frame.body);
    TRY(decode_body(manifest, &parser));
    if (!parser_finished(&parser) || manifest->flushed >= SEQUENCE_LIMIT)
        return fail_damage(path, "malformed list of files", header.size);
    return SKS_OK;
}

static sks_status read_whole(const struct file *file, sks_buffer *bytes)
{
    uint64_t size = 0;
    TRY(file_size(file, &size));
    TRY(buffer_resize(bytes, size));
    return file_read(file, 0, bytes->data, size, &bytes->size);
}

sks_status manifest_read_file(const struct directory *directory, const struct file *file,
                              struct manifest *manifest)
{
    manifest_free(manifest);
    sks_buffer bytes = {0};
    sks_status status = read_whole(file, &bytes);
    if (status == SKS_OK)
        status = manifest_decode(manifest, buffer_slice(&bytes), file->path, directory->order_name);
    sks_buffer_free(&bytes);
    return status;
}

static sks_status read_named(const struct directory *directory, const char *name,
                             struct manifest *manifest)
{
    manifest_free(manifest);
    struct file file;
    TRY(file_open(&file, &directory->folder, name, false));
    const sks_status status = manifest_read_file(directory, &file, manifest);
    file_close(&file);
    return status;
}

sks_status manifest_read_alone(const struct directory *directory, struct manifest *manifest)
{
    return read_named(directory, MANIFEST_NAME, manifest);
}

sks_status manifest_read(const struct directory *directory, struct manifest *manifest)
{
    TRY(manifest_read_alone(directory, manifest));
    return manifest_check_against_copy(directory, manifest);
}

sks_status manifest_read_copy(const struct directory *directory, struct manifest *manifest)
{
    return read_named(directory, MANIFEST_COPY_NAME, manifest);
}

enum manifest_state manifest_read_identity(const struct directory *directory, uint64_t *identity)
{
    const struct error earlier = *error_latest();
    struct header header = {.magic = MAGIC_MANIFEST, .order_name = directory->order_name};
    struct file file;
    sks_status status = file_open(&file, &directory->folder, MANIFEST_NAME, false);
    if (status == SKS_OK)
        status = header_read(&file, &header);
    enum manifest_state state = status == SKS_OK ? MANIFEST_READABLE : MANIFEST_UNREADABLE;
    if (failed_on_missing_file(status))
        state = MANIFEST_MISSING;
    else if (status == SKS_UNSUPPORTED)
        state = MANIFEST_UNSUPPORTED;
    file_close(&file);
    error_restore(&earlier);
    *identity = header.identity;
    return state;
}

sks_status manifest_from_listing(struct manifest *manifest, const struct listing *listing)
{
    manifest_free(manifest);
    const struct numbers *logs = &listing->numbers[FILE_LOG];
    const struct numbers *tables = &listing->numbers[FILE_TABLE];
    for (size_t i = 0; i < logs->count; i++) {
        const struct manifest_log log = {.number = logs->items[i],
                                         .identity = LOG_IDENTITY_UNKNOWN};
        TRY(ARRAY_APPEND(&manifest->logs, log));
    }
    for (size_t i = 0; i < tables->count; i++) {
        const struct manifest_table table = {.number = tables->items[i]};
        TRY(ARRAY_APPEND(&manifest->tables, table));
    }
    return SKS_OK;
}

static bool read_quietly(const struct directory *directory, const char *name,
                         struct manifest *manifest)
{
    const struct error earlier = *error_latest();
    const bool read = read_named(directory, name, manifest) == SKS_OK;
    error_restore(&earlier);
    return read;
}

bool manifest_matches_copy(const struct directory *directory, const struct manifest *manifest)
{
    struct manifest copy = {0};
    const bool same =
        read_quietly(directory, MANIFEST_COPY_NAME, &copy) && copy.checksum == manifest->checksum;
    manifest_free(&copy);
    return same;
}

/* Every write of the manifest raises the next file number. Release 1.1.0 did not always raise it,
 * and then the flushed sequence number decides. */
static bool is_later(const struct manifest *a, const struct manifest *b)
{
    return a->next_number != b->next_number ? a->next_number > b->next_number
                                            : a->flushed > b->flushed;
}

/* Gets the number of one file of a kind. Returns false past the last such file. */
static bool number_at(const struct manifest *manifest, enum file_kind kind, size_t index,
                      uint64_t *number)
{
    if (kind == FILE_LOG && index < manifest->logs.count)
        *number = manifest->logs.items[index].number;
    else if (kind == FILE_TABLE && index < manifest->tables.count)
        *number = manifest->tables.items[index].number;
    else if (kind == FILE_KEPT && index + 1 < manifest->past.count)
        *number = manifest->past.items[index + 1].number;
    else
        return false;
    return true;
}

/* A file that cannot be opened for any reason other than its absence counts as present. */
static bool is_there(const struct directory *directory, enum file_kind kind, uint64_t number)
{
    struct file_name name;
    struct file file;
    const sks_status status =
        file_open(&file, &directory->folder, file_name(kind, number, &name), false);
    file_close(&file);
    return !failed_on_missing_file(status);
}

/* Returns whether the copy lists a file that an open with this manifest would delete. */
static bool guards_a_file(const struct directory *directory, const struct manifest *copy,
                          const struct manifest *manifest)
{
    uint64_t number;
    for (enum file_kind kind = FILE_LOG; kind <= FILE_TABLE; kind++)
        for (size_t i = 0; number_at(copy, kind, i, &number); i++)
            if (!manifest_lists(manifest, kind, number) && is_there(directory, kind, number))
                return true;
    return false;
}

sks_status manifest_check_against_copy(const struct directory *directory,
                                       const struct manifest *manifest)
{
    const struct error earlier = *error_latest();
    struct manifest copy = {0};
    const sks_status status = manifest_read_copy(directory, &copy);
    /* Release 1.0.0 does not know of the copy, so a stale copy may be left after a downgrade. */
    const bool counts =
        status == SKS_OK && (manifest->database != 0 || guards_a_file(directory, &copy, manifest));
    const bool foreign = counts && copy.database != manifest->database;
    const bool outdated = counts && is_later(&copy, manifest);
    manifest_free(&copy);
    if (status == SKS_NO_MEMORY)
        return status;
    error_restore(&earlier);
    /* A running writer may have replaced both files since the manifest was read. */
    if ((!foreign && !outdated) || manifest_has_changed(directory, manifest))
        return SKS_OK;
    struct file_path path;
    return fail_damage(folder_path(&directory->folder, MANIFEST_NAME, &path),
                       foreign ? "not of the same database as its copy" : "older than its copy", 0);
}

bool manifest_has_changed(const struct directory *directory, const struct manifest *manifest)
{
    struct manifest now = {0};
    const bool changed =
        read_quietly(directory, MANIFEST_NAME, &now) && now.checksum != manifest->checksum;
    manifest_free(&now);
    return changed;
}

bool manifest_has_dropped(const struct directory *directory, enum file_kind kind, uint64_t number)
{
    struct manifest now = {0};
    const bool dropped =
        read_quietly(directory, MANIFEST_NAME, &now) && !manifest_lists(&now, kind, number);
    manifest_free(&now);
    return dropped;
}

static sks_status encode(const struct manifest *manifest, const char *order_name, sks_buffer *body,
                         sks_buffer *bytes)
{
    const struct manifest_log *logs = manifest->logs.items;
    const struct manifest_table *tables = manifest->tables.items;
    const size_t log_count = manifest->logs.count;
    const size_t table_count = manifest->tables.count;
    const size_t segment_count = manifest->past.count;
    TRY(buffer_resize(body, (8 + 3 * log_count + 4 * (table_count + segment_count)) * VARINT_MAX));
    uint8_t *to = store_varint(store_u64(body->data, manifest->database), log_count);
    for (size_t i = 0; i < log_count; i++)
        to = store_u64(store_varint(store_varint(to, logs[i].number), logs[i].sealed_length),
                       logs[i].identity);
    to = store_varint(to, table_count);
    for (size_t i = 0; i < table_count; i++) {
        to = store_varint(store_varint(to, tables[i].run), tables[i].number);
        to = store_u64(store_varint(to, tables[i].size), tables[i].fingerprint);
    }
    buffer_extend_to(body, encode_history(manifest, to));

    struct header header = {MAGIC_MANIFEST, order_name, manifest->flushed,
                            .identity = manifest->identity};
    TRY(buffer_resize(bytes, HEADER_SIZE_MAX));
    bytes->size = header_store(bytes->data, &header).size;
    const struct frame frame = {.first = manifest->next_number, .body = buffer_slice(body)};
    return frame_append(bytes, frame_place(0, header.size), &frame);
}

static const struct {
    const char *draft, *name;
} names[] = {{MANIFEST_DRAFT_NAME, MANIFEST_NAME}, {MANIFEST_COPY_DRAFT_NAME, MANIFEST_COPY_NAME}};

static sks_status replace(const struct folder *folder, sks_slice bytes, struct file *drafts,
                          size_t count, bool *in_doubt)
{
    for (size_t i = 0; i < count; i++) {
        TRY(folder_remove(folder, names[i].draft));
        TRY(file_create(&drafts[i], folder, names[i].draft));
        TRY(file_write(&drafts[i], 0, bytes));
    }
    for (size_t i = 0; i < count; i++)
        TRY(file_sync(&drafts[i]));
    /* The files that the manifest lists must not be lost in a crash that keeps the rename. */
    TRY(folder_sync(folder));
    *in_doubt = true;
    /* The renames are made durable in turn, so that no crash leaves the copy ahead of the
     * manifest. */
    for (size_t i = 0; i < count; i++) {
        TRY(folder_rename(folder, names[i].draft, names[i].name));
        file_close(&drafts[i]);
        TRY(folder_sync(folder));
    }
    return SKS_OK;
}

static sks_status write_under_names(struct directory *directory, struct manifest *manifest,
                                    size_t count, bool *in_doubt)
{
    assert(manifest->identity != 0 && manifest->database != 0);
    sks_buffer body = {0};
    sks_buffer bytes = {0};
    struct file drafts[2] = {0};
    *in_doubt = false;
    /* A write that fails may still reach the disk, so a failed write uses up a number too. */
    manifest->next_number = directory_take_number(directory) + 1;
    sks_status status = encode(manifest, directory->order_name, &body, &bytes);
    if (status == SKS_OK)
        status = replace(&directory->folder, buffer_slice(&bytes), drafts, count, in_doubt);
    file_discard(&drafts[0]);
    file_discard(&drafts[1]);
    sks_buffer_free(&body);
    sks_buffer_free(&bytes);
    return status;
}

sks_status manifest_write(struct directory *directory, struct manifest *manifest, bool *in_doubt)
{
    return write_under_names(directory, manifest, 2, in_doubt);
}

sks_status manifest_write_alone(struct directory *directory, struct manifest *manifest,
                                bool *in_doubt)
{
    *in_doubt = false;
    /* The removal is durable before the rename. */
    TRY(folder_remove(&directory->folder, MANIFEST_COPY_NAME));
    return write_under_names(directory, manifest, 1, in_doubt);
}

const struct manifest_log *manifest_find_log(const struct manifest *manifest, uint64_t number)
{
    for (size_t i = 0; i < manifest->logs.count; i++)
        if (manifest->logs.items[i].number == number)
            return &manifest->logs.items[i];
    return NULL;
}

sks_status manifest_numbers(const struct manifest *manifest, enum file_kind kind,
                            struct numbers *numbers)
{
    numbers->count = 0;
    uint64_t number;
    for (size_t i = 0; number_at(manifest, kind, i, &number); i++)
        TRY(ARRAY_APPEND(numbers, number));
    numbers_sort(numbers);
    return SKS_OK;
}

bool manifest_lists(const struct manifest *manifest, enum file_kind kind, uint64_t number)
{
    uint64_t listed;
    for (size_t i = 0; number_at(manifest, kind, i, &listed); i++)
        if (listed == number)
            return true;
    return false;
}

sks_status manifest_delete_unlisted(const struct manifest *manifest,
                                    const struct directory *directory,
                                    const struct listing *listing)
{
    struct numbers listed = {0};
    sks_status status = SKS_OK;
    for (enum file_kind kind = FILE_LOG; kind < FILE_KINDS && status == SKS_OK; kind++) {
        const uint64_t *found = listing->numbers[kind].items;
        status = manifest_numbers(manifest, kind, &listed);
        for (size_t i = 0; i < listing->numbers[kind].count && status == SKS_OK; i++)
            if (!numbers_contain(&listed, found[i]))
                status = directory_remove(directory, kind, found[i]);
    }
    ARRAY_FREE(&listed);
    return status;
}

void manifest_free(struct manifest *manifest)
{
    ARRAY_FREE(&manifest->logs);
    ARRAY_FREE(&manifest->tables);
    ARRAY_FREE(&manifest->past);
    memset(manifest, 0, sizeof *manifest);
}
