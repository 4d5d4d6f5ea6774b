/* Small tables of formats 1 and 2, which the library reads but no longer writes. */
#ifndef TESTS_FUZZ_OLD_TABLES_H
#define TESTS_FUZZ_OLD_TABLES_H

#include "tests/support/support.h"

struct old_shape {
    unsigned version;
    unsigned blocks; /* Each has one key. */
    bool has_dictionary;
    sks_slice value; /* Every key has this value, or a short one if it is empty. It needs a table
                        without a dictionary. */
};

/* Builds table 1 in an empty buffer, as docs/format.md describes it. */
void make_old_table(struct old_shape shape, sks_buffer *file);

#endif
