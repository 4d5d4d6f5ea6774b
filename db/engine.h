/* An open database: puts the parts together, recovers them at open and winds them up at close. */
#ifndef DB_ENGINE_H
#define DB_ENGINE_H

#include "db/follower.h"
#include "db/scheduler.h"

struct engine {
    struct store store;
    struct commit commit;
    struct flusher flusher;
    struct compactor compactor;
    struct policy policy;
    struct scheduler scheduler;
    bool read_only;
    struct follower follower;  /* if read-only, under the commit lock */
    _Atomic size_t references; /* one for each handle */
};

/* Opens with one reference. */
sks_status engine_open(const char *path, const sks_options *options, struct engine **engine);

/* Makes everything durable, ends the background work and gives up the files. The memory stays until
 * the last reference goes. */
sks_status engine_close(struct engine *engine);

void engine_retain(struct engine *engine);
void engine_release(struct engine *engine);

static inline sks_status engine_check_open(const struct engine *engine)
{
    if (atomic_load_explicit(&engine->store.directory.closed, memory_order_relaxed))
        return FAIL(SKS_CLOSED, "%s: the database has been closed",
                    engine->store.directory.folder.path);
    return SKS_OK;
}

#endif
