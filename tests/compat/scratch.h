/* Scratch files and seeded bytes for tests. A failed system call fails the test. */
#ifndef TESTS_COMPAT_SCRATCH_H
#define TESTS_COMPAT_SCRATCH_H

#include <stddef.h>
#include <stdint.h>

struct path {
    char text[512];
};

struct path path_join(const struct path *directory, const char *name);
struct path scratch_create(void);
void remove_tree(const struct path *directory);

/* A directory's regular files in name order, with their bytes. */
struct image {
    size_t count;
    struct image_file {
        char name[256];
        char *bytes;
        size_t size;
    } * files;
};

struct image image_read(const struct path *directory);
/* Makes `directory` hold the image and nothing else. */
void image_write(const struct image *image, const struct path *directory);
/* Each file of the image is still there with the same bytes. */
void image_expect_unchanged(const struct image *image, const struct path *directory);
/* The first file with `part` in its name. */
struct image_file *image_find(const struct image *image, const char *part);
void image_free(struct image *image);

void write_file(const struct path *path, const char *bytes, size_t size);

/* The entries of a directory that may be changing, and their sizes added up. */
struct usage {
    size_t files, bytes;
};

struct usage usage_of(const char *directory);

static inline uint64_t next_random(uint64_t *seed)
{
    uint64_t x = *seed += 0x9e3779b97f4a7c15U;
    x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93U;
    x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93U;
    return x ^ (x >> 32);
}

#endif
