#include "tests/support/disk.h"

#include <dirent.h>
#include <fcntl.h>
#include <ftw.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#include "base/bytes.h"

void prefer_memory(void)
{
    struct statvfs status;
    if (access("/dev/shm", W_OK) == 0 && statvfs("/dev/shm", &status) == 0 &&
        status.f_bavail * status.f_frsize >= UINT64_C(1) << 30)
        assert_int_equal(setenv("TMPDIR", "/dev/shm", 0), 0);
}

const char *path_of(const char *name)
{
    return scratch(text("db/%s", name).data);
}

bool exists(const char *name)
{
    return access(path_of(name), F_OK) == 0;
}

uint64_t size_of(const char *name)
{
    struct stat status;
    EXPECT(stat(path_of(name), &status) == 0, "%s is missing", name);
    return (uint64_t)status.st_size;
}

uint64_t bytes_on_disk(void)
{
    uint64_t bytes;
    count_files(scratch("db"), "", &bytes);
    return bytes;
}

static int open_file(const char *name, int flags)
{
    const int fd = open(path_of(name), flags | O_CLOEXEC, 0666);
    EXPECT(fd >= 0, "cannot open %s", name);
    return fd;
}

sks_buffer read_file(const char *name)
{
    sks_buffer bytes = {0};
    const int fd = open_file(name, O_RDONLY);
    OK(buffer_resize(&bytes, size_of(name)));
    assert_int_equal(read(fd, bytes.data, bytes.size), bytes.size);
    assert_int_equal(close(fd), 0);
    return bytes;
}

void write_file(const char *name, sks_slice bytes)
{
    const int fd = open_file(name, O_WRONLY | O_CREAT | O_TRUNC);
    assert_int_equal(write(fd, bytes.data, bytes.size), bytes.size);
    assert_int_equal(close(fd), 0);
}

void remove_file(const char *name)
{
    assert_int_equal(unlink(path_of(name)), 0);
}

void cut_file(const char *name, uint64_t size)
{
    assert_int_equal(truncate(path_of(name), (off_t)size), 0);
}

void flip_bit(const char *name, uint64_t offset)
{
    uint8_t byte = 0;
    const int fd = open_file(name, O_RDWR);
    assert_int_equal(pread(fd, &byte, 1, (off_t)offset), 1);
    byte ^= (uint8_t)(1U << offset % 8);
    assert_int_equal(pwrite(fd, &byte, 1, (off_t)offset), 1);
    assert_int_equal(close(fd), 0);
}

void zero_bytes(const char *name, uint64_t offset, uint64_t size)
{
    sks_buffer bytes = read_file(name);
    memset((uint8_t *)bytes.data + offset, 0, MIN(size, bytes.size - offset));
    write_file(name, buffer_slice(&bytes));
    sks_buffer_free(&bytes);
}

uint64_t offset_in(const char *name, const char *part)
{
    sks_buffer bytes = read_file(name);
    const char *found = memmem(bytes.data, bytes.size, part, strlen(part));
    EXPECT(found != NULL, "%s does not hold \"%s\"", name, part);
    const uint64_t offset = (uint64_t)(found - (const char *)bytes.data);
    sks_buffer_free(&bytes);
    return offset;
}

static int is_file(const struct dirent *entry)
{
    struct stat status;
    return stat(path_of(entry->d_name), &status) == 0 && S_ISREG(status.st_mode);
}

struct image image_take(void)
{
    struct image image = {0};
    struct dirent **entries;
    const int count = scandir(scratch("db"), &entries, is_file, alphasort);
    assert_in_range(count, 1, sizeof image.files / sizeof *image.files);
    for (; image.count < (size_t)count; image.count++) {
        const char *name = entries[image.count]->d_name;
        EXPECT(strlen(name) < FILE_NAME_SIZE, "the name %s is too long", name);
        memcpy(image.files[image.count].name, name, strlen(name) + 1);
        image.files[image.count].bytes = read_file(name);
        free(entries[image.count]);
    }
    free(entries);
    return image;
}

static int remove_below(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    return walk->level > 0 ? remove(path) : 0;
}

void image_restore(const struct image *image)
{
    assert_int_equal(nftw(scratch("db"), remove_below, 4, FTW_DEPTH | FTW_PHYS), 0);
    for (size_t i = 0; i < image->count; i++)
        write_file(image->files[i].name, buffer_slice(&image->files[i].bytes));
}

void image_expect_unchanged(const struct image *image)
{
    struct image now = image_take();
    for (size_t i = 0; i < MIN(image->count, now.count); i++) {
        assert_string_equal(now.files[i].name, image->files[i].name);
        EXPECT(same(buffer_slice(&now.files[i].bytes), buffer_slice(&image->files[i].bytes)),
               "%s has changed", now.files[i].name);
    }
    assert_int_equal(now.count, image->count);
    image_free(&now);
}

void image_free(struct image *image)
{
    for (size_t i = 0; i < image->count; i++)
        sks_buffer_free(&image->files[i].bytes);
}

const char *image_name(const struct image *image, const char *suffix, size_t index)
{
    const char *name = NULL;
    for (size_t i = 0; i < image->count && name == NULL; i++) {
        const char *dot = strrchr(image->files[i].name, '.');
        if (dot != NULL && strcmp(dot, suffix) == 0 && index-- == 0)
            name = image->files[i].name;
    }
    EXPECT(name != NULL, "there are too few %s files", suffix);
    return name;
}
