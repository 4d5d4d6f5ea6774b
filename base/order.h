/* The order of keys, and ranges in it. */
#ifndef BASE_ORDER_H
#define BASE_ORDER_H

#include "base/bytes.h"

struct order {
    int (*compare)(void *context, sks_slice a, sks_slice b); /* NULL means the bytewise order. */
    void *context;
    bool hashable; /* Keys that compare equal have equal bytes. */
};

#define BYTEWISE_NAME "bytewise"

/* Takes the order that a caller gave, which may be NULL. */
sks_status order_init(struct order *order, const sks_comparator *comparator);

static inline bool order_is_bytewise(const struct order *order)
{
    return order->compare == NULL;
}

static ALWAYS_INLINE int order_compare(const struct order *order, sks_slice a, sks_slice b)
{
    return order_is_bytewise(order) ? slice_compare(a, b) : order->compare(order->context, a, b);
}

static inline bool relation_is_backward(sks_relation relation)
{
    return relation == SKS_LT || relation == SKS_LE;
}

static inline bool relation_is_strict(sks_relation relation)
{
    return relation == SKS_LT || relation == SKS_GT;
}

/* A seek divides the keys into two halves. This says whether the given key belongs to the lower
 * half. */
static inline bool relation_divides_after(sks_relation relation)
{
    return relation == SKS_LE || relation == SKS_GT;
}

sks_status relation_check(sks_relation relation);

/* The keys from `from` (included) to `to` (excluded). NULL data is an open end. */
struct range {
    sks_slice from, to;
};

static inline bool range_starts_after(const struct order *order, const struct range *range,
                                      sks_slice key)
{
    return range->from.data != NULL && order_compare(order, key, range->from) < 0;
}

static inline bool range_ends_before(const struct order *order, const struct range *range,
                                     sks_slice key)
{
    return range->to.data != NULL && order_compare(order, key, range->to) >= 0;
}

static inline bool range_is_empty(const struct order *order, const struct range *range)
{
    return range->from.data != NULL && range_ends_before(order, range, range->from);
}

/* Copies a range's keys to `*storage`, and advances `*storage` past the copies. */
struct range range_copy(struct range range, uint8_t **storage);

/* Does the same for the range of all keys that begin with `prefix` in the bytewise order. It needs
 * twice the size of the prefix. */
struct range range_copy_prefix(sks_slice prefix, uint8_t **storage);

#endif
