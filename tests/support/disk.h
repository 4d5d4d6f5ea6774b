/* Inspects and damages the files of the scratch database. Names are relative to its directory. */
#ifndef TESTS_SUPPORT_DISK_H
#define TESTS_SUPPORT_DISK_H

#include "tests/support/support.h"

enum { FILE_NAME_SIZE = 40 };

#define MANIFEST "skipstone.manifest"
#define MANIFEST_COPY "skipstone.manifest-copy"

/* Puts later scratch directories on a memory file system, if there is room and TMPDIR names no
 * other place. */
void prefer_memory(void);

const char *path_of(const char *name); /* the result stays valid as for scratch() */
bool exists(const char *name);
uint64_t size_of(const char *name);
uint64_t bytes_on_disk(void);

/* The caller frees the buffer. */
sks_buffer read_file(const char *name);
void write_file(const char *name, sks_slice bytes);
void remove_file(const char *name);
void cut_file(const char *name, uint64_t size);
void flip_bit(const char *name, uint64_t offset);
void zero_bytes(const char *name, uint64_t offset, uint64_t size); /* as far as the file goes */

/* Returns the offset of the text `part` in the file. */
uint64_t offset_in(const char *name, const char *part);

/* A copy of the database's files, by name. */
struct image {
    size_t count;
    struct {
        char name[FILE_NAME_SIZE];
        sks_buffer bytes;
    } files[32];
};

struct image image_take(void);
void image_restore(const struct image *image); /* also removes all other files */
void image_expect_unchanged(const struct image *image);
void image_free(struct image *image);

/* The name of the file that is `index`th among those that end in `suffix`. */
const char *image_name(const struct image *image, const char *suffix, size_t index);

#endif
