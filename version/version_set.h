/* Changes the set of files: first durably in the manifest, then for readers, and only then does it
 * remove the files that have gone out of use.
 *
 * If a manifest is in doubt after a failure, the old one stays in force in memory, and the files of
 * both are kept until another has been written.
 *
 * Nothing is replaced or removed unless the manifest on disk is the one that this writer last read
 * or wrote. Otherwise someone has put other files in the directory, such as a backup.
 */
#ifndef VERSION_VERSION_SET_H
#define VERSION_VERSION_SET_H

#include "base/os/mutex.h"
#include "version/log_set.h"
#include "version/retention.h"
#include "version/superversion.h"

struct version_set {
    struct directory *directory;
    struct superversions *superversions;
    struct log_set *log_set;
    struct mutex delete_mutex;       /* lets one thread at a time remove files; taken first */
    struct mutex mutex;              /* for the rest, and held while the manifest is written */
    ARRAY(struct obsolete) obsolete; /* the files still to remove */
    struct segment_array past;       /* as in the manifest */
    bool in_doubt;
    uint64_t database; /* its identity */
    /* The identities that the manifest on disk may have. Any thread reads them. */
    _Atomic uint64_t installed, drafted;
    void (*on_edit)(void *context); /* or NULL */
    void *on_edit_context;
};

struct edit {
    struct run_writer
        *output;        /* the tables to add, or NULL; the version set takes over its files */
    struct run removed; /* in any order */
    const struct extent_array *move_down_outside; /* as in struct version_edit */
    const struct memtable *memtable;              /* that has been flushed, or NULL */
    uint64_t flushed;                             /* the new flushed sequence, or 0 */
    const struct horizon *horizon; /* for which range tombstones are kept; NULL keeps all */
    /* A bulk load, which takes the flushed sequence. With a position, it is the origin, and the
     * sequence before goes to a range tombstone over all keys. */
    bool is_load;
    const sks_position *replaces_from;
    bool keeps_no_logs;
};

void version_set_init(struct version_set *version_set, struct directory *directory,
                      struct superversions *superversions, struct log_set *log_set);

/* Has `on_edit` called, under the mutex, after each edit that has succeeded. */
void version_set_on_edit(struct version_set *version_set, void (*on_edit)(void *), void *context);

/* Writes the first manifest of a new database. */
sks_status version_set_create(struct version_set *version_set, struct manifest *manifest);

/* Goes on from a manifest that was read. One of format 1, or without its copy, is written anew. */
sks_status version_set_adopt(struct version_set *version_set, struct manifest *manifest);

/* Fails if the manifest on disk is missing or is not ours. It takes no lock. */
sks_status version_set_check_ownership(const struct version_set *version_set);

/* Removes every file that it still may, and frees the version set's memory. */
void version_set_close(struct version_set *version_set);

sks_status version_set_apply(struct version_set *version_set, const struct edit *edit);

/* Writes the manifest if it is in doubt, if it lists a dead log, or if `forced`. */
sks_status version_set_checkpoint(struct version_set *version_set, bool forced);

/* Lets the kept logs go, if there are any. */
sks_status version_set_drop_kept_logs(struct version_set *version_set);

/* The position after `sequence`, which is the last commit. Writers must be paused. */
sks_position version_set_position(struct version_set *version_set, uint64_t sequence);

/* Creates a spare log and lists it, unless the log set has one. */
sks_status version_set_add_log(struct version_set *version_set);

/* Starts a new table's list of replaced files (sstable/properties.h): those that are out of use but
 * may still be on disk, and as inputs, the logs that `flushed` will put out of use. */
sks_status version_set_list_obsolete(struct version_set *version_set, uint64_t flushed,
                                     sks_buffer *replaced);

/* Lets go of old superversions, and removes the files that no reader needs. False if that
 * has left something for a later sweep. */
bool version_set_delete_obsolete(struct version_set *version_set);

#endif
