/* How the revisions of one key are stored in a block, newest first.
 *
 *   revision: | tag | expiry, if the kind has one | value size, unless it is the last | value |
 *   tag:      (sequence - base) << 3 | 4 if another revision follows | an enum write_kind
 *
 * The numbers are varints, and `base` is the table's base sequence number. A block holds the key as
 * its newest revision spells it. Under an order in which different bytes can be equal, an older
 * revision that spells the key differently is preceded by | 3 | size | its own bytes |.
 *
 * If the value is a reference to a value table, the byte 7 comes just before the tag.
 */
#ifndef SSTABLE_BLOCK_REVISIONS_H
#define SSTABLE_BLOCK_REVISIONS_H

#include "base/format/write.h"
#include "iter/cursor.h"

enum {
    REVISION_SPELLING = 3,
    REVISION_REFERENCE = 7,
    /* The tag of a key's only revision, if that is a put at the base sequence. Most keys have it.
     */
    REVISION_USUAL = WRITE_PUT,
};

/* Takes the first revision off `revisions`, which must not be empty. False if it is malformed. */
static ALWAYS_INLINE bool revision_parse(sks_slice *revisions, uint64_t base,
                                         struct revision *revision)
{
    struct parser parser = parser_of(*revisions);
    uint64_t tag = parse_varint(&parser);
    revision->spelling = slice_of(NULL, 0);
    revision->is_reference = false;
    if (__builtin_expect((tag & 3) == 3, 0)) {
        if (tag == REVISION_SPELLING) {
            revision->spelling = parse_sized(&parser);
            tag = parse_varint(&parser);
        }
        revision->is_reference = tag == REVISION_REFERENCE;
        if (revision->is_reference)
            tag = parse_varint(&parser);
    }
    const uint64_t kind = tag & 3;
    revision->sequence = base + (tag >> 3);
    revision->is_tombstone = kind == WRITE_DELETE;
    revision->expiry_ms = kind == WRITE_EXPIRING ? parse_varint(&parser) : 0;
    revision->value = parse_bytes(&parser, (tag & 4) != 0 ? parse_varint(&parser) : parser.left);
    *revisions = slice_of(parser.at, parser.left);
    return !parser.failed && kind <= WRITE_EXPIRING;
}

/* Takes revisions off `revisions` up to the first at or below `ceiling`, or returns
 * SKS_NOT_FOUND. It returns SKS_CORRUPT without a message, since only the caller knows the file. */
static ALWAYS_INLINE sks_status revision_find(sks_slice *revisions, uint64_t base, uint64_t ceiling,
                                              struct revision *revision)
{
    do {
        if (!revision_parse(revisions, base, revision))
            return SKS_CORRUPT;
        if (revision->sequence <= ceiling)
            return SKS_OK;
    } while (revisions->size > 0);
    return SKS_NOT_FOUND;
}

#endif
