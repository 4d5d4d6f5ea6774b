/* The subdirectory in which an import works, and the steps that put its result in place.
 *
 * Before the commit the data is LevelDB's, whose files are only read. After it the data is
 * Skipstone's, and LevelDB cannot open the directory. So neither engine ever shows a part of the
 * data, or takes a write that the other would hide.
 *
 * 1. The import builds a database in the workspace's `draft`, from a private copy in `copy`.
 * 2. It places the guard (guard.h), and then commits by renaming `draft` to `ready`.
 * 3. The files in `ready` move up into the directory, the manifest last.
 * 4. LevelDB's files move to the workspace's `originals`, which then moves up as a whole.
 * 5. The workspace is removed.
 *
 * Each step is synced before the next. After a crash, the next call repeats steps 3 to 5 if it
 * finds `ready`, and otherwise starts again. LevelDB's lock ends at step 2 with its file, so a lock
 * on the workspace keeps two imports apart. */
#ifndef COMPAT_DROP_IN_WORKSPACE_H
#define COMPAT_DROP_IN_WORKSPACE_H

#include "real/dir.h"

#define WORKSPACE_NAME "skipstone.import"

/* LevelDB's files end up here, or with ".2", ".3" and so on appended if the name is taken. */
#define ORIGINALS_NAME "imported-leveldb"

/* Starts zeroed. */
struct workspace {
    const struct dir *home; /* NULL unless it is locked */
    struct dir dir, copy, draft;
    bool committed; /* `ready` exists, or may exist */
};

/* Creates the workspace if need be, and locks it. Then finishes or discards any import that was
 * interrupted. The caller holds LevelDB's lock. */
bool workspace_enter(struct workspace *workspace, const struct dir *home, struct problem *problem);

/* Recreates `copy` and `draft` as empty directories. */
bool workspace_begin(struct workspace *workspace, struct problem *problem);

bool workspace_remove_copy(struct workspace *workspace, struct problem *problem);

/* Steps 2 to 4, for a draft that has been closed. */
bool workspace_commit(struct workspace *workspace, struct problem *problem);

/* Unlocks the workspace, and removes it unless a committed import is unfinished. Does nothing to
 * one that was not entered. */
void workspace_leave(struct workspace *workspace);

#endif
