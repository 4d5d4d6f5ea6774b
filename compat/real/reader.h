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
    /* Both NULL, or an environment of the loaded library and a call to make before the close. */
    struct leveldb_env_t *env;
    void (*before_close)(struct leveldb_env_t *env);
    /* Gets the entries in order, until it returns false. */
    bool (*take)(void *context, sks_slice key, sks_slice value);
    void *context;
};

/* The library must be loaded. Damage may show only after entries have been taken. */
bool reader_run(const struct reading *reading, struct problem *problem);

#endif
