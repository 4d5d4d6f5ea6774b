/* Reads every entry of a LevelDB database through the real LevelDB, with every check on. */
#ifndef COMPAT_REAL_READER_H
#define COMPAT_REAL_READER_H

#include <skipstone/base.h>

#include "problem.h"

struct leveldb_env_t;

struct reading {
    const char *copy;   /* the directory to read, which LevelDB rewrites */
    const char *source; /* the directory that it is a copy of, for messages */
    /* NULL for LevelDB's default. The name is the one that LevelDB has stored. */
    const sks_comparator *order;
    bool repair; /* runs LevelDB's repair on the copy first */
    /* An Env of the loaded library, and a function to call before the close. Both may be NULL
     * together. */
    struct leveldb_env_t *env;
    void (*before_close)(struct leveldb_env_t *env);
    /* Receives the entries in order. Returning false stops the read. */
    bool (*take)(void *context, sks_slice key, sks_slice value);
    void *context;
};

/* The library must be loaded. Damage may show only after entries have been taken. */
bool reader_run(const struct reading *reading, struct problem *problem);

#endif
