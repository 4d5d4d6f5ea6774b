/* A batch holds its writes in their encoded form (base/format/write.h). The functions here check a
 * caller's arguments and turn them into such writes. */
#ifndef DB_BATCH_H
#define DB_BATCH_H

#include "base/format/write.h"
#include "skipstone/db.h"

struct sks_batch {
    sks_buffer writes;
};

static inline sks_status write_of_put(struct write *write, sks_slice key, sks_slice value)
{
    *write = (struct write){WRITE_PUT, key, value, 0};
    TRY(key_check(key));
    return value_check(value);
}

static inline sks_status write_of_delete(struct write *write, sks_slice key)
{
    *write = (struct write){.kind = WRITE_DELETE, .key = key};
    return key_check(key);
}

static inline sks_status write_of_put_until(struct write *write, sks_slice key, sks_slice value,
                                            uint64_t expiry_ms)
{
    TRY(write_of_put(write, key, value));
    write->kind = expiry_ms != 0 ? WRITE_EXPIRING : WRITE_PUT;
    write->expiry_ms = expiry_ms;
    return SKS_OK;
}

enum { WRITE_FLAGS = SKS_SYNC | SKS_NO_WAIT };

static inline sks_status flags_check(unsigned flags, unsigned allowed)
{
    return (flags & ~allowed) == 0
               ? SKS_OK
               : FAIL(SKS_INVALID, "the flags %#x are unknown to this call", flags & ~allowed);
}

sks_status write_of_expiring(struct write *write, sks_slice key, sks_slice value, uint64_t ttl_ms);
sks_status write_of_range(struct write *write, const sks_range *range);

#endif
