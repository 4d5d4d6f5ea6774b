#include "workspace.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "guard.h"
#include "real/lock.h"
#include "real/source.h"

#define COPY "copy"
#define DRAFT "draft"
#define READY "ready"
#define ORIGINALS "originals"
#define MANIFEST "skipstone.manifest"

static bool has_entry(const struct dir *dir, const char *name, bool *has, struct problem *problem)
{
    mode_t type = 0;
    const bool ok = dir_entry_type(dir, name, &type, problem);
    *has = type != 0;
    return ok;
}

struct move {
    const struct dir *from, *to;
    bool (*is_wanted)(const char *name);
    struct problem *problem;
};

static bool move_file(void *context, const char *name)
{
    const struct move *move = context;
    mode_t type = 0;
    if (!move->is_wanted(name))
        return true;
    return dir_entry_type(move->from, name, &type, move->problem) &&
           (type == S_IFDIR || dir_rename(move->from, name, move->to, name, move->problem));
}

static bool move_files(const struct dir *from, const struct dir *to,
                       bool (*is_wanted)(const char *name), struct problem *problem)
{
    struct move move = {from, to, is_wanted, problem};
    return dir_each(from, move_file, &move, problem) && dir_sync(to, problem) &&
           dir_sync(from, problem);
}

static bool is_manifest(const char *name)
{
    return strcmp(name, MANIFEST) == 0;
}

/* Whether a file moves into place before the manifest. The lock file never moves: the engine
 * creates one when it opens, and an existing lock file may be held. */
static bool precedes_manifest(const char *name)
{
    return !is_manifest(name) && strcmp(name, "skipstone.lock") != 0;
}

static bool install_database(const struct workspace *workspace, struct problem *problem)
{
    struct dir ready = {0};
    const bool ok = dir_open_child(&ready, &workspace->dir, READY, problem) &&
                    move_files(&ready, workspace->home, precedes_manifest, problem) &&
                    move_files(&ready, workspace->home, is_manifest, problem);
    dir_close(&ready);
    return ok;
}

static bool publish_originals(const struct workspace *workspace, struct problem *problem)
{
    char name[sizeof ORIGINALS_NAME ".4294967295"] = ORIGINALS_NAME;
    for (unsigned number = 2;; number++) {
        bool taken = false;
        if (!has_entry(workspace->home, name, &taken, problem))
            return false;
        if (!taken)
            return dir_rename(&workspace->dir, ORIGINALS, workspace->home, name, problem);
        (void)snprintf(name, sizeof name, ORIGINALS_NAME ".%u", number);
    }
}

static bool set_originals_aside(const struct workspace *workspace, struct problem *problem)
{
    bool pending = false;
    if (!has_entry(&workspace->dir, ORIGINALS, &pending, problem))
        return false;
    struct dir originals = {0};
    const bool ok = !pending || (dir_open_child(&originals, &workspace->dir, ORIGINALS, problem) &&
                                 move_files(workspace->home, &originals, source_owns, problem) &&
                                 publish_originals(workspace, problem));
    dir_close(&originals);
    return ok && dir_sync(workspace->home, problem) && dir_sync(&workspace->dir, problem);
}

static bool finish(struct workspace *workspace, struct problem *problem)
{
    workspace->committed =
        !(dir_sync(&workspace->dir, problem) && install_database(workspace, problem) &&
          set_originals_aside(workspace, problem) &&
          dir_remove_tree(&workspace->dir, READY, problem));
    return !workspace->committed;
}

/* An import's commit is void in two cases: the guard has since been removed, so LevelDB may have
 * written; or another manifest has been put in place. In both cases LevelDB's files have not moved
 * yet. */
static bool is_commit_void(const struct workspace *workspace, bool *is_void,
                           struct problem *problem)
{
    struct contents found = {0};
    bool guarded = false;
    bool uninstalled = false;
    bool occupied = false;
    const bool ok = has_entry(&workspace->dir, READY "/" MANIFEST, &uninstalled, problem) &&
                    has_entry(workspace->home, MANIFEST, &occupied, problem) &&
                    guard_stands(workspace->home, &guarded, problem) &&
                    source_survey(workspace->home, &found, problem);
    *is_void = uninstalled && (occupied || (!guarded && !found.skipstone));
    return ok;
}

static bool recover(struct workspace *workspace, struct problem *problem)
{
    bool ready = false;
    bool is_void = false;
    if (!has_entry(&workspace->dir, READY, &ready, problem) ||
        (ready && !is_commit_void(workspace, &is_void, problem)))
        return false;
    if (ready && !is_void)
        return finish(workspace, problem);
    if (ready && !(dir_rename(&workspace->dir, READY, &workspace->dir, DRAFT, problem) &&
                   dir_sync(&workspace->dir, problem)))
        return false;
    workspace->committed = false;
    return true;
}

bool workspace_enter(struct workspace *workspace, const struct dir *home, struct problem *problem)
{
    if (!dir_make_child(home, WORKSPACE_NAME, problem) ||
        !dir_open_child(&workspace->dir, home, WORKSPACE_NAME, problem))
        return false;
    if (flock(workspace->dir.fd, LOCK_EX | LOCK_NB) != 0)
        return errno == EWOULDBLOCK ? real_lock_refuse(home, problem)
                                    : dir_fail(home, WORKSPACE_NAME, "lock", problem);
    if (!dir_entry_is(home, WORKSPACE_NAME, workspace->dir.fd)) /* its last holder removed it */
        return real_lock_refuse(home, problem);
    workspace->home = home;
    workspace->committed = true;
    return recover(workspace, problem);
}

static bool make_anew(const struct workspace *workspace, const char *name, struct dir *child,
                      struct problem *problem)
{
    dir_close(child);
    return dir_remove_tree(&workspace->dir, name, problem) &&
           dir_make_child(&workspace->dir, name, problem) &&
           dir_open_child(child, &workspace->dir, name, problem);
}

bool workspace_begin(struct workspace *workspace, struct problem *problem)
{
    if (!make_anew(workspace, DRAFT, &workspace->draft, problem) ||
        !make_anew(workspace, COPY, &workspace->copy, problem))
        return false;
    /* Make the copy private, because LevelDB chooses its own file modes. Some file systems have no
     * modes, and refuse the change. */
    return fchmod(workspace->copy.fd, S_IRWXU) == 0 || errno == EPERM || errno == ENOTSUP ||
           dir_fail(&workspace->dir, COPY, "create", problem);
}

bool workspace_remove_copy(struct workspace *workspace, struct problem *problem)
{
    dir_close(&workspace->copy);
    return dir_remove_tree(&workspace->dir, COPY, problem);
}

/* Creates, before the commit, everything that needs disk space. */
static bool prepare_originals(const struct workspace *workspace, struct problem *problem)
{
    struct dir originals = {0};
    const bool ok = make_anew(workspace, ORIGINALS, &originals, problem) &&
                    dir_make_empty_file(&originals, REAL_LOCK_NAME, problem);
    dir_close(&originals);
    return ok && dir_sync(&workspace->dir, problem);
}

bool workspace_commit(struct workspace *workspace, struct problem *problem)
{
    /* Sync even if the guard exists, because an interrupted import may have placed it without a
     * sync. */
    return prepare_originals(workspace, problem) && guard_place(workspace->home, problem) &&
           dir_sync(workspace->home, problem) &&
           dir_rename(&workspace->dir, DRAFT, &workspace->dir, READY, problem) &&
           finish(workspace, problem);
}

/* An import that ends before its commit gives the directory back to LevelDB. */
static void readmit_leveldb(const struct dir *home, struct problem *problem)
{
    struct contents found;
    if (source_survey(home, &found, problem) && source_found_database(&found) && !found.skipstone &&
        guard_remove(home, problem))
        (void)dir_make_empty_file(home, REAL_LOCK_NAME, problem);
}

void workspace_leave(struct workspace *workspace)
{
    dir_close(&workspace->copy);
    dir_close(&workspace->draft);
    if (workspace->home != NULL && !workspace->committed) {
        struct problem ignored = {0}; /* the next call removes whatever is left */
        readmit_leveldb(workspace->home, &ignored);
        (void)dir_remove_tree(workspace->home, WORKSPACE_NAME, &ignored);
        problem_clear(&ignored);
    }
    if (workspace->home != NULL) /* a child that was forked meanwhile shares the lock */
        (void)flock(workspace->dir.fd, LOCK_UN);
    dir_close(&workspace->dir);
    workspace->home = NULL;
}
