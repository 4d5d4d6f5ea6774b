#include "version/manifest.h"

#include "base/numbers.h"
#include "version/manifest_codec.h"

enum { HEAD_SIZE_MAX = HEADER_SIZE_MAX + CHECKPOINT_SIZE };

/* A writer may be appending. The checkpoint is read first, so that every record which the
 * checkpoint vouches for is read too. */
static sks_status read_whole(const struct directory *directory, const struct file *file,
                             sks_buffer *bytes)
{
    uint8_t head[HEAD_SIZE_MAX];
    size_t head_size = 0;
    uint64_t size = 0;
    struct header header = {.magic = MAGIC_MANIFEST, .order_name = directory->order_name};
    TRY(file_read(file, 0, head, sizeof head, &head_size));
    TRY(header_parse(slice_of(head, head_size), file->path, &header));
    TRY(file_size(file, &size));
    TRY(buffer_resize(bytes, size));
    TRY(file_read(file, 0, bytes->data, size, &bytes->size));
    memcpy(bytes->data, head, MIN(MIN(head_size, header.size + CHECKPOINT_SIZE), bytes->size));
    return SKS_OK;
}

sks_status manifest_read_file(const struct directory *directory, const struct file *file,
                              struct manifest *manifest)
{
    manifest_free(manifest);
    TRY(read_whole(directory, file, &manifest->file.bytes));
    return manifest_decode(manifest, buffer_slice(&manifest->file.bytes), file->path,
                           directory->order_name);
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

static sks_status read_identity(const struct directory *directory, const struct file *file,
                                uint64_t *identity)
{
    uint8_t head[HEAD_SIZE_MAX];
    size_t size = 0;
    struct header header = {.magic = MAGIC_MANIFEST, .order_name = directory->order_name};
    TRY(file_read(file, 0, head, sizeof head, &size));
    TRY(header_parse(slice_of(head, size), file->path, &header));
    if (header.version < 3) {
        *identity = header.identity;
        return SKS_OK;
    }
    struct checkpoint checkpoint;
    *identity =
        checkpoint_parse(slice_of(head, size), header.size, &checkpoint) ? checkpoint.identity : 0;
    return *identity != 0 ? SKS_OK : fail_damage(file->path, "checksum mismatch", header.size);
}

enum manifest_state manifest_read_identity(const struct directory *directory, uint64_t *identity)
{
    const struct error earlier = *error_latest();
    struct file file;
    *identity = 0;
    sks_status status = file_open(&file, &directory->folder, MANIFEST_NAME, false);
    if (status == SKS_OK)
        status = read_identity(directory, &file, identity);
    enum manifest_state state = status == SKS_OK ? MANIFEST_READABLE : MANIFEST_UNREADABLE;
    if (failed_on_missing_file(status))
        state = MANIFEST_MISSING;
    else if (status == SKS_UNSUPPORTED)
        state = MANIFEST_UNSUPPORTED;
    file_close(&file);
    error_restore(&earlier);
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

static bool list_same_files(const struct manifest *a, const struct manifest *b, enum file_kind kind)
{
    uint64_t in_a = 0;
    uint64_t in_b = 0;
    for (size_t i = 0;; i++) {
        const bool has_more = number_at(a, kind, i, &in_a);
        if (has_more != number_at(b, kind, i, &in_b) || in_a != in_b)
            return false;
        if (!has_more)
            return true;
    }
}

static bool has_records_of(const struct manifest *manifest, const struct manifest *copy)
{
    const uint8_t *ours = manifest->file.bytes.data;
    const uint8_t *theirs = copy->file.bytes.data;
    const size_t start = copy->file.records_start;
    return copy->file.intact_size <= manifest->file.intact_size &&
           memcmp(ours, theirs, copy->file.header_size) == 0 &&
           memcmp(ours + start, theirs + start, copy->file.intact_size - start) == 0;
}

static bool matches_copy(const struct manifest *manifest, const struct manifest *copy)
{
    return copy->file.durable_size == copy->file.intact_size && has_records_of(manifest, copy) &&
           list_same_files(manifest, copy, FILE_LOG) &&
           list_same_files(manifest, copy, FILE_TABLE) &&
           list_same_files(manifest, copy, FILE_KEPT);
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

bool manifest_has_torn_record(const struct manifest *manifest)
{
    const uint8_t *bytes = manifest->file.bytes.data;
    for (size_t i = manifest->file.intact_size; i < manifest->file.bytes.size; i++)
        if (bytes[i] != 0)
            return true;
    return false;
}

sks_status manifest_check_against_copy(const struct directory *directory, struct manifest *manifest)
{
    const struct error earlier = *error_latest();
    struct manifest copy = {0};
    const sks_status status = manifest_read_copy(directory, &copy);
    /* Release 1.0.0 does not know of the copy, so a stale copy may be left after a downgrade. */
    const bool counts =
        status == SKS_OK && (manifest->database != 0 || guards_a_file(directory, &copy, manifest));
    const bool foreign = counts && copy.database != manifest->database;
    const bool outdated = counts && is_later(&copy, manifest);
    /* A crash may have taken the checkpoint. Only the copy then shows that a record which is not
     * intact was never in force. */
    const bool unproven = (status == SKS_CORRUPT || failed_on_missing_file(status)) &&
                          manifest_has_torn_record(manifest);
    manifest->file.copy_size =
        status == SKS_OK && matches_copy(manifest, &copy) ? copy.file.intact_size : 0;
    manifest_free(&copy);
    if (status == SKS_NO_MEMORY)
        return status;
    error_restore(&earlier);
    /* A running writer may have replaced both files since the manifest was read. */
    if ((!foreign && !outdated && !unproven) || manifest_has_changed(directory, manifest))
        return SKS_OK;
    struct file_path path;
    (void)folder_path(&directory->folder, MANIFEST_NAME, &path);
    if (unproven)
        return fail_damage(path.text, "checksum mismatch", manifest->file.intact_size);
    return fail_damage(path.text,
                       foreign ? "not of the same database as its copy" : "older than its copy", 0);
}

bool manifest_has_changed(const struct directory *directory, const struct manifest *manifest)
{
    struct manifest now = {0};
    const bool changed = read_quietly(directory, MANIFEST_NAME, &now) &&
                         now.file.checksum != manifest->file.checksum;
    manifest_free(&now);
    return changed;
}

bool manifest_is_current(const struct directory *directory, const struct manifest *manifest)
{
    uint64_t identity = 0;
    const enum manifest_state state = manifest_read_identity(directory, &identity);
    if (state != MANIFEST_UNREADABLE)
        return state == MANIFEST_READABLE && identity == manifest->identity;
    /* A torn checkpoint has no identity, and stays torn until the next write. */
    struct manifest now = {0};
    const bool is_same = read_quietly(directory, MANIFEST_NAME, &now) &&
                         now.file.checksum == manifest->file.checksum;
    manifest_free(&now);
    return is_same;
}

bool manifest_has_dropped(const struct directory *directory, enum file_kind kind, uint64_t number)
{
    struct manifest now = {0};
    const bool dropped =
        read_quietly(directory, MANIFEST_NAME, &now) && !manifest_lists(&now, kind, number);
    manifest_free(&now);
    return dropped;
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

/* The manifest is removed after the files that it lists, so an interrupted destroy never leaves
 * what opens as a smaller database. The marker of an unfinished backup is removed after the
 * manifest. */
sks_status manifest_delete_database(const struct directory *directory,
                                    const struct listing *listing)
{
    static const char *const names[] = {
        MANIFEST_COPY_NAME, MANIFEST_COPY_DRAFT_NAME, MANIFEST_NAME, MANIFEST_DRAFT_NAME,
        PROBE_NAME,         UNFINISHED_BACKUP_NAME,   LOCK_NAME};
    TRY(manifest_delete_unlisted(&(struct manifest){0}, directory, listing));
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        TRY(folder_remove(&directory->folder, names[i]));
    return folder_sync(&directory->folder);
}

void manifest_free(struct manifest *manifest)
{
    ARRAY_FREE(&manifest->logs);
    ARRAY_FREE(&manifest->tables);
    ARRAY_FREE(&manifest->past);
    sks_buffer_free(&manifest->file.bytes);
    memset(manifest, 0, sizeof *manifest);
}
