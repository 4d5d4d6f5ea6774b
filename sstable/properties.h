/* The properties are what a table says about itself. docs/format.md has their encoding. */
#ifndef SSTABLE_PROPERTIES_H
#define SSTABLE_PROPERTIES_H

#include "base/coding.h"

struct properties {
    unsigned format; /* The version of the format: 1, 2 or 3. */
    /* Where the blocks, the index, the index's root, the filter, the reference lists and the range
     * tombstones begin. */
    uint64_t data_offset, index_offset, root_offset, filter_offset, lists_offset, ranges_offset;
    uint64_t keys, revisions;
    uint64_t tombstones;     /* These count among the revisions. */
    uint64_t oldest, newest; /* The lowest and highest stored sequence numbers. */
    /* No entry was written before this sequence number. It may be below `oldest`, because a table
     * stores every sequence number that is below its base as the base (writer.h). */
    uint64_t oldest_write;
    uint64_t ranges_applied; /* Range tombstones up to this sequence number hide nothing here. */
    /* The times at which enough will have expired to repay a rewrite, or 0 (rewrite_share()). The
     * second time is for a full disk, where less is enough. */
    uint64_t rewrite_time_ms, tight_rewrite_time_ms;
    /* The size of all revisions with their large values, before compression. The other two are the
     * parts of that size which are not the newest revision of their key, and which are tombstones.
     * For formats 1 and 2 these three count revisions instead. */
    uint64_t entry_bytes, older_bytes, tombstone_bytes;
    /* By this time, this part of `entry_bytes` has expired, and no more ever will. Both may be 0.
     */
    uint64_t last_expiry_ms, expiring_bytes;
    /* See sample.h. An open table keeps only the count in memory: see table_read_sample(). */
    sks_slice sample;
    size_t sample_count;
    uint64_t effective_keys;
    sks_slice first, last;
    sks_slice filter_name; /* It is empty for the built-in filter. */
    sks_slice replaced;    /* See enum replaced_kind. */

    /* Formats 1 and 2 lack these. */
    uint64_t block_count, separator_bytes;
    uint64_t codebook;    /* The codebook's identity, or 0 if the table has no codebook. */
    uint64_t coded_bytes; /* The stored size of the coded blocks. */
    bool is_bulk_load;
    bool is_full;              /* The writer had no memory for more keys. */
    bool has_oldest_in_index;  /* The index gives the oldest sequence number of each block. */
    bool holds_values;         /* This is a value table (value_table.h). */
    sks_slice reference_lists; /* See struct reference_list. */
    uint64_t referenced_bytes; /* The total of those lists. */
};

/* A table lists the ids of the large values that it refers to, in one section for each value table
 * that held such values when the table was written. Value tables are joined and never split, so the
 * values of one list always lie in one value table. The properties describe each list with these
 * three numbers, as varints. */
struct reference_list {
    uint64_t first_id;
    uint64_t referenced_bytes; /* The stored size of the listed values. */
    uint64_t section_size;
};

static inline struct reference_list reference_list_parse(struct parser *parser)
{
    struct reference_list list;
    list.first_id = parse_varint(parser);
    list.referenced_bytes = parse_varint(parser);
    list.section_size = parse_varint(parser);
    return list;
}

/* The size of the keys of a value table. */
enum { CHUNK_KEY_SIZE = 10 };

/* At the two rewrite times, one part in this many is dead. A rewrite then writes at most 3 or 31
 * bytes for each byte that it frees. */
enum { REWRITE_SHARE = 4, TIGHT_REWRITE_SHARE = 32 };

/* Rewriting a table also turns the large values of its dead entries into garbage, without touching
 * them. So the more a table refers to for its size, the smaller the share of dead entries that
 * repays a rewrite. Returns that share as one part in so many. */
static inline uint64_t rewrite_share(uint64_t size, uint64_t referenced_bytes)
{
    return MIN(MAX(referenced_bytes / MAX(size, 1), REWRITE_SHARE), TIGHT_REWRITE_SHARE);
}

/* A table lists files whose contents a repair without a manifest must not bring back. Each is
 * stored as a varint that holds the file's number above one of these kinds. */
enum replaced_kind {
    REPLACED_INPUT,   /* This table was made from the file. */
    REPLACED_EARLIER, /* The file was already obsolete when this table was begun. */
    /* The file is an earlier table of the same bulk load. It is uncommitted for as long as this
     * table has no base sequence number. */
    REPLACED_SIBLING,
};

enum { REPLACED_KIND_BITS = 2 };

static inline sks_status replaced_append(sks_buffer *replaced, uint64_t number,
                                         enum replaced_kind kind)
{
    return append_varint(replaced, number << REPLACED_KIND_BITS | kind);
}

/* Returns the file's number. */
static inline uint64_t replaced_parse(struct parser *parser, enum replaced_kind *kind)
{
    const uint64_t entry = parse_varint(parser);
    *kind = (enum replaced_kind)(entry % (1U << REPLACED_KIND_BITS));
    return entry >> REPLACED_KIND_BITS;
}

sks_status properties_encode(const struct properties *properties, uint64_t base, sks_buffer *bytes);

/* Decodes the properties, which then point into `bytes`. Returns false if the bytes are
 * malformed. */
bool properties_decode(struct properties *properties, uint64_t base, sks_slice bytes);

/* The footer is a section of fixed size: | the properties' offset: u64 | the base: u64 |. It
 * repeats the base sequence number of the header, so that repair can order the blocks of a table
 * that has lost either end. */
enum { FOOTER_CONTENTS_SIZE = 16, FOOTER_SIZE = 8 + 3 + FOOTER_CONTENTS_SIZE };

struct footer {
    uint64_t properties_offset, base;
};

sks_slice footer_encode(struct footer footer, uint8_t contents[FOOTER_CONTENTS_SIZE]);
bool footer_decode(struct footer *footer, sks_slice contents);

#endif
