/* What a table says about itself. docs/format.md has its encoding. */
#ifndef SSTABLE_PROPERTIES_H
#define SSTABLE_PROPERTIES_H

#include "base/coding.h"

struct properties {
    uint64_t index_offset; /* where the blocks end */
    uint64_t filter_offset, ranges_offset;
    uint64_t keys, revisions;
    uint64_t tombstones;            /* among the revisions */
    uint64_t oldest, newest;        /* sequences; on disk they count from the base */
    uint64_t ranges_applied;        /* range tombstones up to this sequence hide nothing here */
    uint64_t rewrite_time_ms;       /* when enough will be dead to repay a rewrite, or 0 */
    uint64_t tight_rewrite_time_ms; /* the same on a full disk, where less will do */
    bool is_packed;                 /* compressed as hard as it can be */
    sks_slice sample;               /* as in sample.h */
    size_t sample_count;
    sks_slice first, last;
    sks_slice filter_name; /* empty for the built-in filter */
    sks_slice replaced;
};

/* A sweep time that stands for: as soon as no snapshot needs the older revisions. */
enum { REWRITE_AFTER_SNAPSHOTS = 1 };

/* At the two sweep times, one part in this many is dead. A rewrite then writes at most 3 or 31
 * bytes for each that it frees. */
enum { REWRITE_SHARE = 4, TIGHT_REWRITE_SHARE = 32 };

/* For repair, a table names files whose contents must not come back. Each is a varint: its number,
 * shifted left, and the kind. */
enum replaced_kind {
    REPLACED_INPUT,   /* this table was made from it */
    REPLACED_EARLIER, /* it was out of use before this table */
    REPLACED_SIBLING, /* of this table's bulk load: void for as long as this one has no base */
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

/* The summary points into `bytes`. False if they are malformed. */
bool properties_decode(struct properties *properties, uint64_t base, sks_slice bytes);

/* The footer: a section of fixed size, | the summary's offset: u64 | the base: u64 |. It repeats
 * the header's base, so that repair can date the blocks of a table that has lost either end. */
enum { FOOTER_CONTENTS_SIZE = 16, FOOTER_SIZE = 8 + 3 + FOOTER_CONTENTS_SIZE };

struct footer {
    uint64_t properties_offset, base;
};

sks_slice footer_encode(struct footer footer, uint8_t contents[FOOTER_CONTENTS_SIZE]);
bool footer_decode(struct footer *footer, sks_slice contents);

#endif
