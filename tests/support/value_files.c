#include "tests/support/value_files.h"

#include <glob.h>

#include "base/bytes.h"

enum { PATTERN_SIZE = 24 };

struct value_place find_noise(uint64_t seed, size_t offset)
{
    struct value_place place = {0};
    sks_buffer value = {0};
    const sks_slice pattern = slice_after(noise(&value, seed, offset + PATTERN_SIZE), offset);
    glob_t found;
    assert_int_equal(glob(path_of("*.*"), 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc && place.file[0] == 0; i++) {
        const char *name = strrchr(found.gl_pathv[i], '/') + 1;
        sks_buffer bytes = read_file(name);
        const char *match =
            bytes.size > 0 ? memmem(bytes.data, bytes.size, pattern.data, pattern.size) : NULL;
        if (match != NULL) {
            (void)snprintf(place.file, sizeof place.file, "%s", name);
            place.offset = (uint64_t)(match - (const char *)bytes.data);
        }
        sks_buffer_free(&bytes);
    }
    globfree(&found);
    sks_buffer_free(&value);
    return place;
}

void expect_noise(sks_db *db, uint64_t number, uint64_t seed, size_t size)
{
    sks_buffer value = {0};
    sks_buffer found = {0};
    OK(sks_get(db, key_of(number), &found));
    EXPECT(same(buffer_slice(&found), noise(&value, seed, size)),
           "entry %" PRIu64 " has a wrong value", number);
    sks_buffer_free(&value);
    sks_buffer_free(&found);
}

void put_noise_at(sks_db *db, uint64_t number, uint64_t seed, size_t size)
{
    sks_buffer value = {0};
    OK(sks_put(db, key_of(number), noise(&value, seed, size), 0));
    sks_buffer_free(&value);
}
