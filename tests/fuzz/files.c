#include "tests/fuzz/files.h"

#include "sstable/table.h"

#include "version/manifest_writer.h"

#include <ftw.h>
#include <sys/stat.h>
#include <unistd.h>

sks_options options_for(sks_slice input)
{
    const char *name = reversed_order.name;
    const bool reversed = memmem(input.data, input.size, name, strlen(name)) != NULL;
    return (sks_options){.order = reversed ? &reversed_order : NULL, .memtable_size = 64 << 10};
}

static int remove_file(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    return type == FTW_F ? unlink(path) : 0;
}

void clear_database(void)
{
    if (mkdir(scratch("db"), 0777) != 0)
        assert_int_equal(nftw(scratch("db"), remove_file, 4, FTW_PHYS), 0);
}

void enter_empty_database(struct directory *directory, sks_slice input)
{
    const sks_options options = options_for(input);
    clear_database();
    OK(directory_init(directory, &options));
    OK(folder_open(&directory->folder, scratch("db"), false));
    directory_skip_numbers(directory, 100);
}

void store_file(const char *path, sks_slice bytes)
{
    struct file file;
    OK(folder_remove(scratch_folder(), path)); /* an absolute name counts from no folder */
    OK(file_create(&file, scratch_folder(), path));
    OK(file_write(&file, 0, bytes));
    file_close(&file);
}

void append_file(sks_buffer *bytes, const char *path)
{
    struct file file;
    uint64_t size = 0;
    size_t done = 0;
    OK(file_open(&file, scratch_folder(), path, false));
    OK(file_size(&file, &size));
    OK(buffer_reserve(bytes, size + 1));
    OK(file_read(&file, 0, buffer_end(bytes), size, &done));
    bytes->size += done;
    file_close(&file);
}

void store_manifest(struct directory *directory, struct manifest *manifest)
{
    bool in_doubt;
    manifest->identity = manifest->database = 1;
    OK(manifest_write(directory, manifest, &in_doubt));
    manifest_free(manifest);
}

void store_manifest_of_first_table(struct directory *directory)
{
    struct table *table;
    OK(table_open(&directory->folder, "000001.table", 1, &directory->settings, &table));
    struct manifest manifest = {.flushed = table->properties.newest};
    const struct manifest_table entry = {1, 1, table->size, table->fingerprint, {0}};
    OK(ARRAY_APPEND(&manifest.tables, entry));
    store_manifest(directory, &manifest);
    table_release(table);
}
