/* The revisions of one memtable key, newest first, hanging from its node's value pointer.
 *
 * Parallel writers arrive out of order, so each splices its revision in by sequence, with one
 * compare-and-swap. Nothing is ever taken out. `jump` pointers skip ahead as in a skew-binary
 * list, so an old snapshot of a hot key takes logarithmic time, and so does a late writer.
 */
#ifndef MEMTABLE_CHAIN_H
#define MEMTABLE_CHAIN_H

#include "base/format/write.h"
#include "iter/cursor.h"
#include "memtable/skiplist.h"

struct record {
    _Atomic(void *) older;
    struct record *jump; /* some older record, or NULL */
    uint64_t sequence;
    uint32_t value_size;
    uint8_t kind;    /* an enum write_kind, and perhaps RECORD_SPELLED */
    uint8_t reach;   /* the jump passes about 2 to this power records */
    uint8_t bytes[]; /* the value, then any expiry, then any spelling after its size */
};

/* Where different bytes can be one key, the node's bytes are only those of its first write. */
enum { RECORD_SPELLED = 0x80 };

static inline size_t record_size(const struct write *write, bool spelled)
{
    return round_up(offsetof(struct record, bytes) + write->value.size +
                        (write->kind == WRITE_EXPIRING ? 8 : 0) +
                        (spelled ? varint_size(write->key.size) + write->key.size : 0),
                    8);
}

static inline struct record *record_init(void *memory, const struct write *write, uint64_t sequence,
                                         bool spelled)
{
    struct record *record = memory;
    atomic_init(&record->older, NULL);
    record->jump = NULL;
    record->sequence = sequence;
    record->value_size = (uint32_t)write->value.size;
    record->kind = (uint8_t)(write->kind | (spelled ? RECORD_SPELLED : 0U));
    record->reach = 0;
    uint8_t *end = slice_copy(record->bytes, write->value);
    if (write->kind == WRITE_EXPIRING)
        end = store_u64(end, write->expiry_ms);
    if (spelled)
        store_sized(end, write->key);
    return record;
}

static inline void record_read(const struct record *record, struct revision *revision)
{
    const unsigned kind = record->kind & ~(unsigned)RECORD_SPELLED;
    const uint8_t *rest = record->bytes + record->value_size;
    revision->sequence = record->sequence;
    revision->value = slice_of(record->bytes, record->value_size);
    revision->is_tombstone = kind == WRITE_DELETE;
    revision->expiry_ms = kind == WRITE_EXPIRING ? load_u64(rest) : 0;
    revision->spelling = slice_of(NULL, 0);
    if (kind != record->kind) {
        struct parser parser =
            parser_of(slice_of(rest + (kind == WRITE_EXPIRING ? 8 : 0), SIZE_MAX));
        revision->spelling = parse_sized(&parser);
    }
}

/* The last record over `ceiling`, from `record` on, which is one. `*next` is what followed it. */
static inline struct record *chain_last_over(struct record *record, uint64_t ceiling,
                                             struct record **next)
{
    for (;; record = *next) {
        const bool too_new = record->jump != NULL && record->jump->sequence > ceiling;
        *next = too_new ? record->jump : atomic_load(&record->older);
        if (*next == NULL || (*next)->sequence <= ceiling)
            return record;
    }
}

static inline void chain_splice(struct node *node, struct record *record)
{
    _Atomic(void *) *link = &node->value;
    for (void *next = atomic_load(link);;) {
        struct record *older = next;
        if (older != NULL && older->sequence > record->sequence) {
            link = &chain_last_over(older, record->sequence, &older)->older;
            next = older;
        }
        assert(older == NULL || older->sequence < record->sequence);
        const bool doubles = older != NULL && older->jump != NULL &&
                             older->reach == older->jump->reach && older->reach < UINT8_MAX;
        record->jump = doubles ? older->jump->jump : older;
        record->reach = doubles ? (uint8_t)(older->reach + 1) : 1;
        atomic_init(&record->older, older);
        /* Pairs with the loads in chain_find(), so whoever finds the record sees its value. */
        if (atomic_compare_exchange_strong(link, &next, record))
            return;
    }
}

/* The newest record at or below `ceiling`, or NULL. */
static inline struct record *chain_find(struct node *node, uint64_t ceiling)
{
    struct record *record = atomic_load(&node->value);
    if (record != NULL && record->sequence > ceiling)
        chain_last_over(record, ceiling, &record);
    return record;
}

#endif
