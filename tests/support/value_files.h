/* Writes single values of noise(), and finds them again in the files of the scratch database. */
#ifndef TESTS_SUPPORT_VALUE_FILES_H
#define TESTS_SUPPORT_VALUE_FILES_H

#include "tests/support/disk.h"
#include "tests/support/workload.h"

struct value_place {
    char file[FILE_NAME_SIZE]; /* It is empty if no file has the bytes. */
    uint64_t offset;
};

/* Searches every file for the few bytes that noise() gives for `seed` from `offset` on. These bytes
 * must lie within one chunk of the value. */
struct value_place find_noise(uint64_t seed, size_t offset);

static inline bool is_noise_stored(uint64_t seed)
{
    return find_noise(seed, 0).file[0] != 0;
}

/* Checks that the key with this number has the value of noise() for `seed`. */
void expect_noise(sks_db *db, uint64_t number, uint64_t seed, size_t size);
void put_noise_at(sks_db *db, uint64_t number, uint64_t seed, size_t size);

#endif
