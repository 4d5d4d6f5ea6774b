/* A seeded run of random calls on a library that has LevelDB's C API. */
#ifndef TESTS_COMPAT_SCRIPT_H
#define TESTS_COMPAT_SCRIPT_H

#include <stdbool.h>

#include "scratch.h"

struct script {
    uint64_t seed;
    unsigned steps;
    bool reversed; /* orders keys with a comparator */
    bool bloom;
};

/* Opens or creates the database at `path` with the dlopen() handle `library`, runs the script,
 * scans everything and closes. Returns all the answers as lines of text from malloc(). If the
 * database does not open, the text is the kind of error alone. */
char *script_run(const struct script *script, void *library, const struct path *path);

#endif
