/* A large value is stored in a value table (value_table.h), and its key's table holds a reference.
 *
 *   reference: | id | the value's size | the size of its stored chunks |   as varints
 *
 * A value keeps its id for as long as it lives, so moving a value changes no reference.
 */
#ifndef SSTABLE_BLOCK_VALUE_REFERENCE_H
#define SSTABLE_BLOCK_VALUE_REFERENCE_H

#include "base/coding.h"
#include "iter/cursor.h"

enum {
    REFERENCE_SIZE_MAX = 3 * VARINT_MAX,
    /* The values that are first written to one value table form a group. An id is the group's
     * number, which comes from the counter of file numbers, above this many bits for the value. */
    VALUE_INDEX_BITS = 20,
};

struct value_reference {
    uint64_t id, size, stored_size;
};

static inline uint64_t value_group(uint64_t id)
{
    return id >> VALUE_INDEX_BITS;
}

/* Makes a revision refer to a value. The revision's bytes then lie in `storage`. */
static inline void revision_refer(struct revision *revision, struct value_reference reference,
                                  uint8_t storage[REFERENCE_SIZE_MAX])
{
    uint8_t *to = store_varint(store_varint(storage, reference.id), reference.size);
    revision->value =
        slice_of(storage, (size_t)(store_varint(to, reference.stored_size) - storage));
    revision->is_reference = true;
}

/* Returns the revision's reference. The result is all zeros if the revision has no reference, or a
 * malformed one. */
static inline struct value_reference revision_reference(const struct revision *revision)
{
    struct value_reference reference = {0};
    if (!revision->is_reference)
        return reference;
    struct parser parser = parser_of(revision->value);
    reference.id = parse_varint(&parser);
    reference.size = parse_varint(&parser);
    reference.stored_size = parse_varint(&parser);
    const bool is_sound = parser_finished(&parser) && !revision->is_tombstone && reference.id > 0 &&
                          reference.size > 0 && reference.size <= SKS_MAX_VALUE_SIZE &&
                          reference.stored_size > 0 &&
                          reference.stored_size <= 2 * (uint64_t)SKS_MAX_VALUE_SIZE;
    return is_sound ? reference : (struct value_reference){0};
}

#endif
