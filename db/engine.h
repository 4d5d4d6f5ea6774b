/* An engine is one open database. It owns the parts, recovers them at the open, and shuts them down
 * at the close. */
#ifndef DB_ENGINE_H
#define DB_ENGINE_H

#include "base/os/fork.h"
#include "db/recovery.h"
#include "db/scheduler.h"
#include "db/secondary.h"

struct engine {
    struct store store;
    struct commit commit;
    struct space space;
    struct trainer trainer;
    struct flusher flusher;
    struct compactor compactor;
    struct policy policy;
    struct scheduler scheduler;
    struct recovery_result recovered;
    bool read_only;
    unsigned fork_count;        /* The fork count of the process that opened the database. */
    struct secondary secondary; /* Used if the database is read-only. */
    struct mutex secondary_mutex;
    struct membership membership; /* The database's place in a memory budget. */
    _Atomic size_t references;    /* Each handle holds one reference. */
};

/* Opens the database, and gives the engine one reference. The listener is not called, and no
 * background work runs, until engine_start(). */
sks_status engine_open(const char *path, const sks_options *options, struct engine **engine);

/* Starts the background work. Call this function once the program has its handle, because the
 * listener may use the handle from here on. */
void engine_start(struct engine *engine);

/* Makes every write durable, ends the background work and gives up the files. The engine's memory
 * stays until the last reference is released. */
sks_status engine_close(struct engine *engine);

void engine_retain(struct engine *engine);
void engine_release(struct engine *engine);

/* Returns whether this process is a forked child of the process that opened the database. The child
 * has none of the engine's threads, descriptors and mappings. The fork may also have happened while
 * locks were held and structures were half changed. So a call that releases a handle must return at
 * once, without even freeing memory. Every other call fails in engine_check_open(). */
static inline bool engine_is_inherited(const struct engine *engine)
{
    return engine->fork_count != fork_count;
}

static inline sks_status engine_check_open(const struct engine *engine)
{
    const char *path = engine->store.directory.folder.path;
    if (engine_is_inherited(engine))
        return FAIL(SKS_INVALID,
                    "%s: the handle was inherited through a fork; open the database again in this "
                    "process",
                    path);
    if (atomic_load_explicit(&engine->store.directory.closed, memory_order_relaxed))
        return FAIL(SKS_CLOSED, "%s: the database has been closed", path);
    return SKS_OK;
}

#endif
