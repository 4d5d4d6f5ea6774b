/* Checks and copies a caller's `sks_range`. */
#ifndef DB_BOUNDS_H
#define DB_BOUNDS_H

#include "base/order.h"
#include "skipstone/db.h"

/* `order` may be NULL if the order is not known yet. */
sks_status bounds_check(const sks_range *given, const struct order *order);

/* Refuses a prefix range under a custom order. */
sks_status bounds_check_prefix(const struct order *order);

/* Turns `given`, which may be NULL, into a range whose keys are stored in `storage`. */
sks_status bounds_take(const sks_range *given, const struct order *order, sks_buffer *storage,
                       struct range *range);

#endif
