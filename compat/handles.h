/* The definitions of the C API's opaque handles that more than one file uses. */
#ifndef COMPAT_HANDLES_H
#define COMPAT_HANDLES_H

#include <skipstone/db.h>

#include "leveldb_api.h"

struct leveldb_options_t {
    sks_options native;
};

struct leveldb_cache_t {
    size_t bytes;
};

struct leveldb_writeoptions_t {
    unsigned flags;
};

struct leveldb_readoptions_t {
    const leveldb_snapshot_t *snapshot;
};

struct leveldb_snapshot_t {
    sks_db *view;     /* NULL if the snapshot could not be made */
    void *allocation; /* a non-const pointer to this struct, for free() */
};

/* A leveldb_t is an sks_db under another name. */
static inline sks_db *native_db(leveldb_t *db)
{
    return (sks_db *)db;
}

static inline unsigned write_flags(const leveldb_writeoptions_t *options)
{
    return options != NULL ? options->flags : 0;
}

static inline bool reads_a_snapshot(const leveldb_readoptions_t *options)
{
    return options != NULL && options->snapshot != NULL;
}

/* If a snapshot could not be created, its reads must fail rather than return current data. */
static inline bool reads_a_failed_snapshot(const leveldb_readoptions_t *options)
{
    return reads_a_snapshot(options) && options->snapshot->view == NULL;
}

#define FAILED_SNAPSHOT "the snapshot could not be made; release it and make another"

static inline sks_db *read_source(leveldb_t *db, const leveldb_readoptions_t *options)
{
    return reads_a_snapshot(options) ? options->snapshot->view : native_db(db);
}

/* leveldb_get() into a buffer that can be reused. Returns whether the key was found. */
bool database_get(leveldb_t *db, const leveldb_readoptions_t *options, sks_slice key,
                  sks_buffer *value, char **error);

#endif
