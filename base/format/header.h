/* Every file begins with a header. Its magic and its frame are the same in all format versions, so
 * that any release can tell a newer file from a damaged one.
 *
 *   | magic: 8 bytes | frame(first: version, second: required features) |
 *                           body: | value: u64 | identity: u64 | the order's name |
 *
 * The identity is a random number. It tells the file apart from every other file that has had the
 * same name, in this database or in a copy of it. Format 1 has no identity.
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

/* A feature is something that only some files use, and that a reader of such a file must know. */
enum {
    FEATURE_SPELLINGS = 1,  /* A revision in the table may have its own spelling of its key. */
    FEATURE_DICTIONARY = 2, /* The table has a dictionary. Only format 2 has such tables. */
    FEATURES_KNOWN = FEATURE_SPELLINGS | FEATURE_DICTIONARY,
};

enum magic { MAGIC_LOG, MAGIC_TABLE, MAGIC_MANIFEST, MAGIC_BATCH, MAGIC_MAP };

sks_slice magic_bytes(enum magic magic);

struct header {
    enum magic magic;
    const char *order_name;
    uint64_t value; /* Its meaning depends on the kind of file (docs/format.md). */
    /* With 0, the header is of format 1, as in encoded batches and saved maps. */
    uint64_t identity;
    uint64_t features;
    unsigned version; /* Parsing sets this. */
    uint64_t check;   /* The checksum of the frame. Parsing sets this. */
    size_t size;      /* Storing and parsing set this. */
};

/* Stores at most HEADER_SIZE_MAX bytes, and returns them. */
sks_slice header_store(uint8_t *to, struct header *header);

/* Checks `bytes` against the magic and the order in `header`, and fills in the other fields. For an
 * intact header of a newer format or of another order, it returns SKS_UNSUPPORTED. */
sks_status header_parse(sks_slice bytes, const char *path, struct header *header);

sks_status header_read(const struct file *file, struct header *header);
sks_status header_write(const struct file *file, struct header *header);

#endif
