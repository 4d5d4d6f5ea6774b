#include "tests/support/collections.h"

#include "compaction/garbage.h"
#include "tests/faults/wrap.h"

static _Atomic uint64_t drops, rewrites, joins;

WRAP(sks_status, garbage_copy_live, struct run, const struct numbers *, struct progress *,
     struct value_writer *);

sks_status wrap_garbage_copy_live(struct run tables, const struct numbers *ids,
                                  struct progress *progress, struct value_writer *output)
{
    atomic_fetch_add(ids->count == 0 ? &drops : tables.count == 1 ? &rewrites : &joins, 1);
    return real_garbage_copy_live(tables, ids, progress, output);
}

struct collections collections_take(void)
{
    return (struct collections){atomic_exchange(&drops, 0), atomic_exchange(&rewrites, 0),
                                atomic_exchange(&joins, 0)};
}
