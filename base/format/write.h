/* The encoding of one write, in a batch and in the log. Writes follow one another with no count,
 * and take consecutive sequence numbers.
 *
 *   delete        | 0 | key |
 *   put           | 1 | key | value |
 *   expiring put  | 2 | key | value | expiry: varint |
 *   prefix delete | 3 | prefix |
 *   range delete  | 4 + (1 if open at the start) + (2 if open at the end) | from | to |
 *
 * A key or a value is a varint size followed by the bytes. An open end of a range is stored as an
 * empty key.
 *
 * A follower is a replica of another database, its source. In a follower's log, each commit begins
 * with the position that the follower has reached in the source. The position takes a sequence
 * number of its own, after those of the writes:
 *
 *   position      | 8 | database: u64 | history: u64 | sequence: u64 |
 */
#ifndef BASE_FORMAT_WRITE_H
#define BASE_FORMAT_WRITE_H

#include "base/coding.h"
#include "skipstone/feed.h"

/* Sequence numbers stay below this limit, which leaves their top bits free for tags. */
#define SEQUENCE_LIMIT (UINT64_C(1) << 60)

enum write_kind { WRITE_DELETE, WRITE_PUT, WRITE_EXPIRING, WRITE_PREFIX, WRITE_RANGE };
enum { WRITE_OPEN_START = 1, WRITE_OPEN_END = 2 };

struct write {
    enum write_kind kind;
    /* For a range delete, these are the two ends, and an open end has NULL data. */
    sks_slice key, value;
    uint64_t expiry_ms; /* 0 means that the entry never expires. */
};

static inline bool write_is_point(const struct write *write)
{
    return write->kind < WRITE_PREFIX;
}

static inline bool write_kind_has_value(enum write_kind kind)
{
    return kind != WRITE_DELETE && kind != WRITE_PREFIX;
}

static inline size_t write_size(const struct write *write)
{
    size_t size = 1 + varint_size(write->key.size) + write->key.size;
    if (write_kind_has_value(write->kind))
        size += varint_size(write->value.size) + write->value.size;
    return size + (write->kind == WRITE_EXPIRING ? varint_size(write->expiry_ms) : 0);
}

static inline uint8_t *write_store(uint8_t *to, const struct write *write)
{
    unsigned tag = write->kind;
    if (write->kind == WRITE_RANGE)
        tag += (write->key.data == NULL ? WRITE_OPEN_START : 0U) +
               (write->value.data == NULL ? WRITE_OPEN_END : 0U);
    to = store_sized(store_varint(to, tag), write->key);
    if (write_kind_has_value(write->kind))
        to = store_sized(to, write->value);
    return write->kind == WRITE_EXPIRING ? store_varint(to, write->expiry_ms) : to;
}

/* Parses the next write. Returns false at the end of the input. Also returns false for a malformed
 * write, and then marks the parser as failed. */
static ALWAYS_INLINE bool write_parse(struct parser *parser, struct write *write)
{
    if (parser->left == 0)
        return false;
    const uint64_t tag = parse_varint(parser);
    *write = (struct write){.kind = (enum write_kind)MIN(tag, WRITE_RANGE)};
    write->key = parse_sized(parser);
    if (write_kind_has_value(write->kind))
        write->value = parse_sized(parser);
    if (write->kind == WRITE_EXPIRING) {
        write->expiry_ms = parse_varint(parser);
        if (write->expiry_ms == 0)
            parser_fail(parser);
    } else if (write->kind == WRITE_RANGE) {
        const uint64_t open = tag - WRITE_RANGE;
        if (open > (WRITE_OPEN_START | WRITE_OPEN_END) || write->value.size > SKS_MAX_KEY_SIZE)
            parser_fail(parser);
        if ((open & WRITE_OPEN_START) != 0)
            write->key = slice_of(NULL, 0);
        if ((open & WRITE_OPEN_END) != 0)
            write->value = slice_of(NULL, 0);
    }
    if (write->key.size > SKS_MAX_KEY_SIZE || write->value.size > SKS_MAX_VALUE_SIZE)
        parser_fail(parser);
    return !parser->failed;
}

enum { POSITION_TAG = 8, POSITION_SIZE = 1 + 3 * 8 };

/* The last source position that a follower has stored, with the sequence number that the position
 * took in the follower. The sequence number is 0 if no position has been stored. */
struct origin {
    sks_position position;
    uint64_t sequence;
};

static inline struct origin origin_later(struct origin a, struct origin b)
{
    return b.sequence > a.sequence ? b : a;
}

static inline uint8_t *position_store(uint8_t *to, const sks_position *position)
{
    return store_u64(store_u64(store_u64(to, position->database), position->history),
                     position->sequence);
}

static inline sks_position position_parse(struct parser *parser)
{
    sks_position position;
    position.database = parse_u64(parser);
    position.history = parse_u64(parser);
    position.sequence = parse_u64(parser);
    return position;
}

/* Returns the writes of a commit, without the position that the commit may begin with. */
static inline sks_slice commit_writes(sks_slice commit)
{
    const bool placed = commit.size >= POSITION_SIZE && *slice_bytes(commit) == POSITION_TAG;
    return slice_after(commit, placed ? POSITION_SIZE : 0);
}

#endif
