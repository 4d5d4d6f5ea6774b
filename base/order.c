#include "base/order.h"

sks_status order_init(struct order *order, const sks_comparator *comparator)
{
    *order = (struct order){.hashable = true};
    if (comparator == NULL)
        return SKS_OK;
    TRY(reserved_check(comparator->reserved, sizeof comparator->reserved, "sks_comparator"));
    if (comparator->compare == NULL)
        return FAIL(SKS_INVALID, "the order's `compare` is NULL");
    *order =
        (struct order){comparator->compare, comparator->context, comparator->equal_means_identical};
    return SKS_OK;
}

sks_status relation_check(sks_relation relation)
{
    if ((unsigned)relation > SKS_GT)
        return FAIL(SKS_INVALID, "%u is not an sks_relation", (unsigned)relation);
    return SKS_OK;
}

static sks_slice copy_end(sks_slice key, uint8_t **storage)
{
    const sks_slice copy = slice_of(key.data != NULL ? *storage : NULL, key.size);
    *storage = slice_copy(*storage, key);
    return copy;
}

struct range range_copy(struct range range, uint8_t **storage)
{
    range.from = copy_end(range.from, storage);
    range.to = copy_end(range.to, storage);
    return range;
}

struct range range_copy_prefix(sks_slice prefix, uint8_t **storage)
{
    if (prefix.size == 0) /* An empty prefix matches every key, in any order. */
        return (struct range){0};
    size_t size = prefix.size;
    while (size > 0 && slice_bytes(prefix)[size - 1] == 0xff)
        size--;
    const struct range range =
        range_copy((struct range){prefix, slice_of(size > 0 ? prefix.data : NULL, size)}, storage);
    if (size > 0)
        (*storage)[-1]++;
    return range;
}
