#include "scratch.h"

#include <dirent.h>
#include <errno.h>
#include <ftw.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include <cmocka.h>

struct path path_join(const struct path *directory, const char *name)
{
    struct path path;
    const int size = snprintf(path.text, sizeof path.text, "%s/%s", directory->text, name);
    assert_in_range(size, 1, sizeof path.text - 1);
    return path;
}

/* The tests make thousands of syncs and never cut the power, so memory serves as well as a disk. */
static const char *scratch_parent(void)
{
    const char *chosen = getenv("TMPDIR");
    if (chosen != NULL)
        return chosen;
    struct statvfs memory;
    const bool has_room = access("/dev/shm", W_OK) == 0 && statvfs("/dev/shm", &memory) == 0 &&
                          (uint64_t)memory.f_bavail * memory.f_frsize >= UINT64_C(1) << 30;
    return has_room ? "/dev/shm" : "/tmp";
}

struct path scratch_create(void)
{
    struct path path;
    (void)snprintf(path.text, sizeof path.text, "%s/skipstone-compat-XXXXXX", scratch_parent());
    assert_non_null(mkdtemp(path.text));
    return path;
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    (void)status;
    (void)kind;
    (void)walk;
    return remove(path);
}

void remove_tree(const struct path *directory)
{
    assert_int_equal(nftw(directory->text, remove_entry, 8, FTW_DEPTH | FTW_PHYS), 0);
}

static void read_file(const struct path *path, size_t size, struct image_file *file)
{
    file->size = size;
    file->bytes = malloc(size + 1);
    FILE *stream = fopen(path->text, "rbe");
    assert_non_null(stream);
    assert_int_equal(fread(file->bytes, 1, size, stream), size);
    assert_int_equal(fclose(stream), 0);
}

void write_file(const struct path *path, const char *bytes, size_t size)
{
    FILE *stream = fopen(path->text, "wbe");
    assert_non_null(stream);
    assert_int_equal(fwrite(bytes, 1, size, stream), size);
    assert_int_equal(fclose(stream), 0);
}

struct image image_read(const struct path *directory)
{
    struct dirent **entries = NULL;
    const int count = scandir(directory->text, &entries, NULL, alphasort);
    assert_true(count > 0);
    struct image image = {.files = calloc((size_t)count, sizeof *image.files)};
    for (int i = 0; i < count; i++) {
        const struct path path = path_join(directory, entries[i]->d_name);
        struct stat status;
        assert_int_equal(stat(path.text, &status), 0);
        if (S_ISREG(status.st_mode)) {
            struct image_file *file = &image.files[image.count++];
            (void)snprintf(file->name, sizeof file->name, "%s", entries[i]->d_name);
            read_file(&path, (size_t)status.st_size, file);
        }
        free(entries[i]);
    }
    free(entries);
    return image;
}

void image_write(const struct image *image, const struct path *directory)
{
    remove_tree(directory);
    assert_int_equal(mkdir(directory->text, 0700), 0);
    for (size_t i = 0; i < image->count; i++) {
        const struct path path = path_join(directory, image->files[i].name);
        write_file(&path, image->files[i].bytes, image->files[i].size);
    }
}

void image_expect_unchanged(const struct image *image, const struct path *directory)
{
    struct image now = image_read(directory);
    for (size_t i = 0; i < image->count; i++) {
        const struct image_file *was = &image->files[i];
        const struct image_file *is = image_find(&now, was->name);
        assert_int_equal(is->size, was->size);
        assert_memory_equal(is->bytes, was->bytes, was->size);
    }
    image_free(&now);
}

struct image_file *image_find(const struct image *image, const char *part)
{
    for (size_t i = 0; i < image->count; i++)
        if (strstr(image->files[i].name, part) != NULL)
            return &image->files[i];
    fail_msg("no file has \"%s\" in its name", part);
    abort();
}

void image_free(struct image *image)
{
    for (size_t i = 0; i < image->count; i++)
        free(image->files[i].bytes);
    free(image->files);
}

struct usage usage_of(const char *directory)
{
    struct dirent **entries = NULL;
    const int count = scandir(directory, &entries, NULL, NULL);
    assert_true(count > 0);
    struct path parent;
    (void)snprintf(parent.text, sizeof parent.text, "%s", directory);
    struct usage usage = {0};
    for (int i = 0; i < count; i++) {
        const struct path path = path_join(&parent, entries[i]->d_name);
        struct stat status;
        if (lstat(path.text, &status) != 0) {
            assert_int_equal(errno, ENOENT);
        } else if (entries[i]->d_name[0] != '.') {
            usage.files++;
            usage.bytes += (size_t)status.st_size;
        }
        free(entries[i]);
    }
    free(entries);
    return usage;
}
