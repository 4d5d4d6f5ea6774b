/* A chain holds the revisions of one memtable key as a linked list of records, newest first. The
 * value pointer of the key's node leads to the first record.
 *
 * Parallel writers arrive out of order, so each inserts its record at the place for its sequence
 * number, with one compare-and-swap. No record is ever removed. The `jump` pointers skip ahead as
 * in a skew-binary list. So an old snapshot finds its revision of a hot key in logarithmic time,
 * and a late writer finds its place as quickly.
 */
#ifndef MEMTABLE_CHAIN_H
#define MEMTABLE_CHAIN_H

#include "base/format/write.h"
#include "base/os/memory.h"
#include "iter/cursor.h"
#include "memtable/skiplist.h"

struct record {
    _Atomic(void *) older;
    struct record *jump; /* An older record, or NULL. */
    uint64_t sequence;
    uint32_t value_size;
    uint8_t kind;  /* An enum write_kind, perhaps with RECORD_SPELLED. */
    uint8_t reach; /* The jump passes about 2 to the power of this many records. */
    /* The value, followed by the expiry and the sized spelling if the record has them. */
    uint8_t bytes[];
};

/* Under an order in which different bytes can be equal, the node holds the key as its first write
 * spelled it. Each record then has its own spelling too, and has this flag. */
enum { RECORD_SPELLED = 0x80 };

static inline size_t record_size(const struct write *write, bool spelled)
{
    return round_up(offsetof(struct record, bytes) + write->value.size +
                        (write->kind == WRITE_EXPIRING ? 8 : 0) +
                        (spelled ? varint_size(write->key.size) + write->key.size : 0),
                    8);
}

/* With `discards`, the write's value may be destroyed as it is copied. */
static inline struct record *record_init(void *memory, const struct write *write, uint64_t sequence,
                                         bool spelled, bool discards)
{
    struct record *record = memory;
    atomic_init(&record->older, NULL);
    record->jump = NULL;
    record->sequence = sequence;
    record->value_size = (uint32_t)write->value.size;
    record->kind = (uint8_t)(write->kind | (spelled ? RECORD_SPELLED : 0U));
    record->reach = 0;
    if (__builtin_expect(discards, 0))
        memory_copy_and_discard(record->bytes, write->value.data, write->value.size);
    else
        slice_copy(record->bytes, write->value);
    uint8_t *end = record->bytes + write->value.size;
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
    revision->is_reference = false;
    revision->expiry_ms = kind == WRITE_EXPIRING ? load_u64(rest) : 0;
    revision->spelling = slice_of(NULL, 0);
    if (kind != record->kind) {
        struct parser parser =
            parser_of(slice_of(rest + (kind == WRITE_EXPIRING ? 8 : 0), SIZE_MAX));
        revision->spelling = parse_sized(&parser);
    }
}

/* Starting from a record whose sequence number is over `ceiling`, this finds the last such record.
 * It sets `*next` to the record that followed. */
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
