/* The header that opens every file. Its magic and frame are the same in all format versions, so
 * that any library can tell a newer file from a damaged one.
 *
 *   | magic: 8 bytes | frame(first: version, second: required features) |
 *                           body: | value: u64 | identity: u64 | the order's name |
 *
 * The identity is drawn at random, and tells the file from every other that has had its name, in
 * this database or in a copy that has gone its own way. Format 1 has no such field.
 */
#ifndef BASE_FORMAT_HEADER_H
#define BASE_FORMAT_HEADER_H

#include "base/format/frame.h"
#include "base/os/file.h"

enum {
    FORMAT_VERSION = 3,
    MAGIC_SIZE = 8,
    NAME_SIZE_MAX = 255,
    HEADER_SIZE_MAX = MAGIC_SIZE + FRAME_PREFIX_MAX + 16 + NAME_SIZE_MAX,
};

/* What only some files use, and a reader must know. */
enum {
    FEATURE_SPELLINGS = 1,  /* a table's revisions may spell their key */
    FEATURE_DICTIONARY = 2, /* a table of format 2 has a dictionary */
    FEATURES_KNOWN = FEATURE_SPELLINGS | FEATURE_DICTIONARY,
};

enum magic { MAGIC_LOG, MAGIC_TABLE, MAGIC_MANIFEST, MAGIC_BATCH, MAGIC_MAP };

sks_slice magic_bytes(enum magic magic);

struct header {
    enum magic magic;
    const char *order_name;
    uint64_t value;    /* what the kind of file says */
    uint64_t identity; /* 0 means format 1, in which encoded batches and saved maps stay */
    uint64_t features;
    unsigned version; /* set by parsing */
    size_t size;      /* set by storing and parsing */
};

/* Stores at most HEADER_SIZE_MAX bytes, and returns them. */
sks_slice header_store(uint8_t *to, struct header *header);

/* Checks `bytes` against the header's magic and order, and fills in the rest. An intact header of
 * a newer format or another order is SKS_UNSUPPORTED. */
sks_status header_parse(sks_slice bytes, const char *path, struct header *header);

sks_status header_read(const struct file *file, struct header *header);
sks_status header_write(const struct file *file, struct header *header);

#endif
