#include "db/bounds.h"

sks_status bounds_check_prefix(const struct order *order)
{
    if (!order_is_bytewise(order))
        return FAIL(SKS_INVALID, "a prefix needs the bytewise order; give `from` and `to` instead");
    return SKS_OK;
}

sks_status bounds_check(const sks_range *given, const struct order *order)
{
    TRY(reserved_check(given->reserved, sizeof given->reserved, "sks_range"));
    TRY(slice_check(given->from, SKS_MAX_KEY_SIZE, "range's `from`"));
    TRY(slice_check(given->to, SKS_MAX_KEY_SIZE, "range's `to`"));
    TRY(slice_check(given->prefix, SKS_MAX_KEY_SIZE, "range's `prefix`"));
    if (given->prefix.data == NULL)
        return SKS_OK;
    if (given->from.data != NULL || given->to.data != NULL)
        return FAIL(SKS_INVALID, "a range takes a prefix, or `from` and `to`, but not both");
    return order != NULL && given->prefix.size > 0 ? bounds_check_prefix(order) : SKS_OK;
}

sks_status bounds_take(const sks_range *given, const struct order *order, sks_buffer *storage,
                       struct range *range)
{
    *range = (struct range){0};
    if (given == NULL)
        return SKS_OK;
    TRY(bounds_check(given, order));
    TRY(buffer_resize(storage, given->from.size + given->to.size + 2 * given->prefix.size));
    uint8_t *keys = storage->data;
    *range = given->prefix.data != NULL ? range_copy_prefix(given->prefix, &keys)
                                        : range_copy((struct range){given->from, given->to}, &keys);
    return SKS_OK;
}
