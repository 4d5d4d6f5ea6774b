/* The tenants of a disk are the writable databases of this process that lie on it. They tell each
 * other what they take, so that the disk's free space is not counted once for each (space.h).
 *
 * One mutex guards the list of all tenants. Only the pool's mutex is taken after it.
 */
#ifndef COMPACTION_TENANTS_H
#define COMPACTION_TENANTS_H

#include <stdatomic.h>

#include "base/os/folder.h"

/* A tenant starts zeroed. Until it has joined, it has no neighbours. */
struct tenant {
    uint64_t disk;
    void (*wake)(void *context);
    void *context;
    /* The tenant's files, how much its log may still grow, and the room that its steps need. */
    _Atomic uint64_t used, promised, step_room;
    /* Unless this is 0, a neighbour needs this much free space. The tenant frees what it can, and
     * then sets the field to 0. */
    _Atomic uint64_t wanted_bytes;
    uint64_t claimed;            /* What the tenant's running steps may write. */
    struct tenant *next, **link; /* `link` is NULL unless the tenant has joined. */
};

/* `wake` is called, under the mutex, when the tenant is asked for space. */
sks_status tenant_join(struct tenant *tenant, const struct folder *folder,
                       void (*wake)(void *context), void *context);
void tenant_leave(struct tenant *tenant);

/* The other tenants of a disk. `step_room` is the largest of theirs, and the rest are sums. */
struct neighbours {
    uint64_t count, asked, used, promised, step_room;
};

struct neighbours tenant_neighbours(const struct tenant *tenant);

void tenant_ask_neighbours(const struct tenant *tenant, uint64_t free_bytes);

/* Claims room for a step that writes `bytes`. That succeeds if all the claims on the disk fit in
 * `spare` bytes, or if there is no other claim. */
bool tenant_claim(struct tenant *tenant, uint64_t bytes, uint64_t spare);
void tenant_release(struct tenant *tenant, uint64_t bytes);

#endif
