#include "destroy.h"

#include <string.h>

#include "guard.h"

struct removal {
    const struct claim *claim;
    struct problem *problem;
};

static bool is_originals(const char *name)
{
    if (strncmp(name, ORIGINALS_NAME, strlen(ORIGINALS_NAME)) != 0)
        return false;
    const char *rest = name + strlen(ORIGINALS_NAME);
    const size_t digits = *rest == '.' ? strspn(rest + 1, "0123456789") : 0;
    return *rest == '\0' || (digits > 0 && rest[1 + digits] == '\0');
}

static bool remove_entry(void *context, const char *name)
{
    const struct removal *removal = context;
    const struct claim *claim = removal->claim;
    if (is_originals(name))
        return dir_remove_tree(&claim->dir, name, removal->problem);
    /* LevelDB creates its LOG file even when the guard makes its open fail. */
    const bool is_leveldbs =
        source_found_database(&claim->found) ? source_owns(name) : source_is_info_log(name);
    return !is_leveldbs || dir_remove_file(&claim->dir, name, removal->problem);
}

/* CURRENT is removed first, so that an interrupted removal never leaves a partial database that
 * opens. */
bool destroy_leveldb_files(struct claim *claim, struct problem *problem)
{
    const struct dir *dir = &claim->dir;
    struct removal removal = {claim, problem};
    workspace_leave(&claim->workspace);
    if (source_found_database(&claim->found) &&
        !(dir_remove_file(dir, REAL_CURRENT_NAME, problem) && dir_sync(dir, problem)))
        return false;
    return guard_remove(dir, problem) && dir_each(dir, remove_entry, &removal, problem) &&
           dir_remove_file(dir, REAL_LOCK_NAME, problem);
}
