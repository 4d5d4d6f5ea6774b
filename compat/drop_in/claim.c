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
    /* LevelDB's files are to move, so `skipstone import-leveldb` must not be reading them. */
    const enum real_lock_mode mode =
        claim_needs_import(claim) ? REAL_LOCK_EXCLUSIVE : REAL_LOCK_SHARED;
    mode_t leftover = 0;
    if (!real_lock_acquire(&claim->lock, dir, mode, problem) ||
        !dir_entry_type(dir, WORKSPACE_NAME, &leftover, problem) ||
        (leftover != 0 && !workspace_enter(&claim->workspace, dir, problem)))
        return false;
    /* The last holder of either lock may have changed things. */
    return source_survey(dir, &claim->found, problem);
}

void claim_release(struct claim *claim)
{
    workspace_leave(&claim->workspace);
    real_lock_release(&claim->lock);
    dir_close(&claim->dir);
}
