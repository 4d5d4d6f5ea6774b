#include "claim.h"

#include <stddef.h>

#include "standard_streams.h"

static bool open_directory(struct claim *claim, const char *path)
{
    struct problem ignored = {0};
    standard_streams_reserve();
    const bool opened = path != NULL && dir_open(&claim->dir, path, &ignored);
    problem_clear(&ignored);
    return opened;
}

bool claim_acquire(struct claim *claim, const char *path, struct problem *problem)
{
    if (!open_directory(claim, path))
        return true;
    const struct dir *dir = &claim->dir;
    if (!source_survey(dir, &claim->found, problem))
        return false;
    /* An import will move LevelDB's files, so it needs the exclusive lock, which keeps `skipstone
     * import-leveldb` from reading them. */
    const enum real_lock_mode mode =
        claim_needs_import(claim) ? REAL_LOCK_EXCLUSIVE : REAL_LOCK_SHARED;
    mode_t leftover = 0;
    if (!real_lock_acquire(&claim->lock, dir, mode, problem) ||
        !dir_entry_type(dir, WORKSPACE_NAME, &leftover, problem) ||
        (leftover != 0 && !workspace_enter(&claim->workspace, dir, problem)))
        return false;
    /* List the directory again, because the previous holder of either lock may have changed it. */
    return source_survey(dir, &claim->found, problem);
}

void claim_release(struct claim *claim)
{
    workspace_leave(&claim->workspace);
    real_lock_release(&claim->lock);
    dir_close(&claim->dir);
}
