/* A cleanly closed database with a known history, for tests to damage. Its oldest table has every
 * key. A second table and a range table overwrite and delete some, and so does a sealed log. */
#ifndef TESTS_SUPPORT_SAMPLE_H
#define TESTS_SUPPORT_SAMPLE_H

#include "tests/support/disk.h"

struct sample {
    unsigned keys;
    struct image image;
    char old_table[FILE_NAME_SIZE], new_table[FILE_NAME_SIZE], range_table[FILE_NAME_SIZE];
    char log[FILE_NAME_SIZE];
};

/* Takes control of the clock and the threads. Free the image afterwards. */
struct sample sample_create(unsigned keys);

/* Whether a get of this key gives the right answer. The test fails if the get returns a value that
 * the key never had. */
bool sample_key_is_right(const struct sample *sample, sks_db *db, unsigned key);

/* Gets every key and scans both ways. Each read must be right or fail with SKS_CORRUPT naming
 * `file`. Returns whether none failed. */
bool sample_read(const struct sample *sample, sks_db *db, const char *file);

/* Opens the database, which must be sound and whole. */
void sample_expect_whole(const struct sample *sample);

#endif
