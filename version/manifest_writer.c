#include "version/manifest_writer.h"

/* A smaller file would take no less space on the disk. */
enum { APPENDED_SIZE_LEAST = 4096 };

static const struct {
    const char *draft, *name;
} names[MANIFEST_FILES] = {{MANIFEST_DRAFT_NAME, MANIFEST_NAME},
                           {MANIFEST_COPY_DRAFT_NAME, MANIFEST_COPY_NAME}};

/* The checkpoint is not synced. If a crash loses it, the next writer replaces the file. */
static sks_status note_durable(struct manifest_writer *writer, const struct file *files,
                               size_t index, uint64_t identity)
{
    const struct manifest_image *image = &writer->image;
    const struct checkpoint checkpoint = {image->bytes.size, identity};
    uint8_t bytes[CHECKPOINT_SIZE];
    writer->durable_sizes[index] = checkpoint.durable_size;
    return file_write(&files[index], image->checkpoint_offset,
                      checkpoint_store(bytes, image->checkpoint_offset, checkpoint));
}

/* ---- Replacing the files ---- */

static sks_status write_and_rename(struct manifest_writer *writer, const struct manifest *manifest,
                                   struct file *drafts, size_t count, bool *in_doubt)
{
    const struct folder *folder = &writer->directory->folder;
    for (size_t i = 0; i < count; i++) {
        TRY(folder_remove(folder, names[i].draft));
        TRY(file_create(&drafts[i], folder, names[i].draft));
        TRY(file_write(&drafts[i], 0, buffer_slice(&writer->image.bytes)));
    }
    for (size_t i = 0; i < count; i++)
        TRY(file_sync(&drafts[i]));
    /* A crash that keeps the rename must neither lose the files that the manifest lists, nor bring
     * back a copy that has been removed. */
    if (manifest->logs.count + manifest->tables.count > 0 || manifest->past.count > 1 ||
        count < MANIFEST_FILES)
        TRY(folder_sync(folder));
    *in_doubt = true;
    /* The renames are made durable in turn, so that no crash leaves the copy ahead of the
     * manifest. */
    for (size_t i = 0; i < count; i++) {
        TRY(folder_rename(folder, names[i].draft, names[i].name));
        TRY(folder_sync(folder));
    }
    /* The checkpoints come last, so that they vouch for both names too. */
    for (size_t i = 0; i < count; i++) {
        TRY(note_durable(writer, drafts, i, manifest->identity));
        file_close(&drafts[i]);
    }
    return SKS_OK;
}

static sks_status replace(struct manifest_writer *writer, const struct manifest *manifest,
                          size_t count, bool *in_doubt)
{
    struct file drafts[MANIFEST_FILES] = {0};
    TRY(manifest_image_start(&writer->image, manifest, writer->directory->order_name));
    const sks_status status = write_and_rename(writer, manifest, drafts, count, in_doubt);
    for (size_t i = 0; i < count; i++)
        file_discard(&drafts[i]);
    return status;
}

/* ---- Appending to the files ---- */

/* Writes all that is not known to be durable. Some of that may be in the file already, but a failed
 * sync may have made the kernel forget that those pages were never written. */
static sks_status write_tail(const struct manifest_writer *writer, const struct file *files,
                             size_t index)
{
    const uint64_t offset = MAX(writer->durable_sizes[index], writer->image.first_record_end);
    return file_write(&files[index], offset,
                      slice_after(buffer_slice(&writer->image.bytes), offset));
}

static sks_status append(struct manifest_writer *writer, uint64_t identity,
                         const struct file *files, size_t count, bool changes_files, bool *in_doubt)
{
    if (changes_files)
        TRY(folder_sync(&writer->directory->folder));
    *in_doubt = true;
    for (size_t i = 0; i < count; i++) {
        TRY(write_tail(writer, files, i));
        TRY(file_sync(&files[i]));
        TRY(note_durable(writer, files, i, identity));
    }
    return SKS_OK;
}

/* Returns whether a file holds just the first `size` bytes of the image, but for the checkpoint. */
static bool has_image(const struct file *file, const struct manifest_image *image, size_t size)
{
    sks_buffer found = {0};
    bool same = buffer_resize(&found, size + 1) == SKS_OK &&
                file_read(file, 0, found.data, size + 1, &found.size) == SKS_OK &&
                found.size == size;
    const size_t start = image->checkpoint_offset + CHECKPOINT_SIZE;
    same = same && memcmp(found.data, image->bytes.data, image->checkpoint_offset) == 0 &&
           memcmp((uint8_t *)found.data + start, (uint8_t *)image->bytes.data + start,
                  size - start) == 0;
    sks_buffer_free(&found);
    return same;
}

/* Opens the files and extends them to the size of the image, so that a full disk is met before the
 * record is in doubt. Returns false if the files must be replaced instead. A file with a second
 * name belongs to a copy of the database that was made with hard links. */
static bool prepare_to_append(const struct manifest_writer *writer, struct file *files,
                              size_t count)
{
    const struct manifest_image *image = &writer->image;
    const struct error earlier = *error_latest();
    bool is_ready = image->bytes.size <= MAX(2 * image->first_record_end, APPENDED_SIZE_LEAST);
    for (size_t i = 0; i < count && is_ready; i++) {
        const size_t size = writer->durable_sizes[i];
        is_ready =
            file_open(&files[i], &writer->directory->folder, names[i].name, true) == SKS_OK &&
            !file_is_shared(&files[i]) && has_image(&files[i], image, size) &&
            file_reserve(&files[i], size, image->bytes.size - size, &(bool){true}) == SKS_OK;
    }
    error_restore(&earlier);
    return is_ready;
}

static sks_status append_or_replace(struct manifest_writer *writer, const struct manifest *manifest,
                                    bool changes_files, bool *in_doubt)
{
    const bool is_known = writer->image.bytes.size > 0;
    if (is_known)
        TRY(manifest_image_add_record(&writer->image, manifest));
    struct file files[MANIFEST_FILES] = {0};
    const size_t count = changes_files ? MANIFEST_FILES : 1;
    const bool appends = is_known && prepare_to_append(writer, files, count);
    const sks_status status =
        appends ? append(writer, manifest->identity, files, count, changes_files, in_doubt)
                : SKS_OK;
    for (size_t i = 0; i < MANIFEST_FILES; i++)
        file_close(&files[i]);
    return appends ? status : replace(writer, manifest, MANIFEST_FILES, in_doubt);
}

/* A write that fails may still reach the disk, so a failed write uses up a number too. */
static void begin_write(struct directory *directory, struct manifest *manifest, bool *in_doubt)
{
    assert(manifest->identity != 0 && manifest->database != 0);
    manifest->next_number = directory_take_number(directory) + 1;
    *in_doubt = false;
}

sks_status manifest_writer_record(struct manifest_writer *writer, struct manifest *manifest,
                                  bool changes_files, bool *in_doubt)
{
    begin_write(writer->directory, manifest, in_doubt);
    const sks_status status = append_or_replace(writer, manifest, changes_files, in_doubt);
    if (status != SKS_OK)
        manifest_image_free(&writer->image);
    return status;
}

sks_status manifest_writer_resume(struct manifest_writer *writer, struct manifest *manifest)
{
    assert(manifest_is_durable(manifest) && manifest->file.copy_size > 0);
    writer->durable_sizes[0] = manifest->file.durable_size;
    writer->durable_sizes[1] = manifest->file.copy_size;
    return manifest_image_adopt(&writer->image, manifest);
}

sks_status manifest_make_durable(struct directory *directory, struct manifest *manifest)
{
    if (manifest->version < FORMAT_VERSION) /* Such a file was synced before it was renamed. */
        return directory_sync_names(directory);
    struct manifest_writer writer = {directory, .durable_sizes = {manifest->file.durable_size}};
    struct file file = {0};
    sks_status status = manifest_image_adopt(&writer.image, manifest);
    if (status == SKS_OK)
        status = file_open(&file, &directory->folder, MANIFEST_NAME, true);
    if (status == SKS_OK)
        status = file_truncate(&file, writer.image.bytes.size);
    if (status == SKS_OK)
        status = append(&writer, manifest->identity, &file, 1, true, &(bool){false});
    file_close(&file);
    manifest_writer_free(&writer);
    return status;
}

void manifest_writer_free(struct manifest_writer *writer)
{
    manifest_image_free(&writer->image);
}

static sks_status write_once(struct directory *directory, struct manifest *manifest, size_t count,
                             bool *in_doubt)
{
    struct manifest_writer writer = {.directory = directory};
    begin_write(directory, manifest, in_doubt);
    const sks_status status = replace(&writer, manifest, count, in_doubt);
    manifest_writer_free(&writer);
    return status;
}

sks_status manifest_write(struct directory *directory, struct manifest *manifest, bool *in_doubt)
{
    return write_once(directory, manifest, MANIFEST_FILES, in_doubt);
}

sks_status manifest_write_alone(struct directory *directory, struct manifest *manifest,
                                bool *in_doubt)
{
    *in_doubt = false;
    /* The removal is durable before the rename. */
    TRY(folder_remove(&directory->folder, MANIFEST_COPY_NAME));
    return write_once(directory, manifest, 1, in_doubt);
}
