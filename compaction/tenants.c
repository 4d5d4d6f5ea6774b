#include "compaction/tenants.h"

#include "base/os/fork.h"
#include "base/os/mutex.h"
#include "base/os/thread.h"

static struct mutex tenants_mutex = MUTEX_INITIALIZER;
static struct tenant *tenants;

static void forget_tenants_of_parent(void)
{
    mutex_init(&tenants_mutex);
    tenants = NULL;
}

AT_LOAD static void prepare_for_forks(void)
{
    fork_add_handlers(NULL, NULL, forget_tenants_of_parent);
}

sks_status tenant_join(struct tenant *tenant, const struct folder *folder,
                       void (*wake)(void *context), void *context)
{
    TRY(folder_find_disk(folder, &tenant->disk));
    tenant->wake = wake;
    tenant->context = context;
    mutex_lock(&tenants_mutex);
    tenant->next = tenants;
    tenant->link = &tenants;
    if (tenants != NULL)
        tenants->link = &tenant->next;
    tenants = tenant;
    mutex_unlock(&tenants_mutex);
    return SKS_OK;
}

void tenant_leave(struct tenant *tenant)
{
    mutex_lock(&tenants_mutex);
    if (tenant->link != NULL) {
        *tenant->link = tenant->next;
        if (tenant->next != NULL)
            tenant->next->link = tenant->link;
        tenant->link = NULL;
    }
    mutex_unlock(&tenants_mutex);
}

/* Returns the tenant's first neighbour from `other` on, or NULL. */
static struct tenant *find_neighbour(const struct tenant *tenant, struct tenant *other)
    REQUIRES(tenants_mutex)
{
    while (other != NULL && (other == tenant || other->disk != tenant->disk))
        other = other->next;
    return tenant->link != NULL ? other : NULL;
}

struct neighbours tenant_neighbours(const struct tenant *tenant)
{
    struct neighbours sum = {0};
    mutex_lock(&tenants_mutex);
    for (const struct tenant *other = find_neighbour(tenant, tenants); other != NULL;
         other = find_neighbour(tenant, other->next)) {
        const uint64_t step_room = other->step_room;
        sum.count++;
        sum.asked += other->wanted_bytes != 0;
        sum.used += other->used;
        sum.promised += other->promised;
        sum.step_room = MAX(sum.step_room, step_room);
    }
    mutex_unlock(&tenants_mutex);
    return sum;
}

void tenant_ask_neighbours(const struct tenant *tenant, uint64_t free_bytes)
{
    mutex_lock(&tenants_mutex);
    for (struct tenant *other = find_neighbour(tenant, tenants); other != NULL;
         other = find_neighbour(tenant, other->next)) {
        other->wanted_bytes = MAX(other->wanted_bytes, free_bytes);
        other->wake(other->context);
    }
    mutex_unlock(&tenants_mutex);
}

bool tenant_claim(struct tenant *tenant, uint64_t bytes, uint64_t spare)
{
    mutex_lock(&tenants_mutex);
    uint64_t claimed = tenant->claimed;
    for (const struct tenant *other = find_neighbour(tenant, tenants); other != NULL;
         other = find_neighbour(tenant, other->next))
        claimed += other->claimed;
    const bool fits = claimed == 0 || claimed + bytes <= spare;
    tenant->claimed += fits ? bytes : 0;
    mutex_unlock(&tenants_mutex);
    return fits;
}

void tenant_release(struct tenant *tenant, uint64_t bytes)
{
    mutex_lock(&tenants_mutex);
    tenant->claimed -= bytes;
    mutex_unlock(&tenants_mutex);
}
