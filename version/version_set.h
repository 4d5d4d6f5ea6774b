/* The version set changes which files make up the database. Each change is first made durable in
 * the manifest, and then published to readers. Only then are the obsolete files removed.
 *
 * After a failed write, either the old or the new manifest may be the one on disk, and the manifest
 * is then said to be in doubt. The old manifest stays in force in memory, and the files of both are
 * kept until another manifest has been written.
 *
 * While writes fill one memtable after another, one flushed log is not removed, but waits to become
 * the next log (wal/recycle.h).
 *
 * No file is replaced or removed unless the manifest on disk is the one that this writer last read
 * or wrote. A different manifest means that someone has put other files into the directory, for
 * example by restoring a backup.
 */
#ifndef VERSION_VERSION_SET_H
#define VERSION_VERSION_SET_H

#include "base/os/mutex.h"
#include "version/log_set.h"
#include "version/manifest_writer.h"
#include "version/retention.h"
#include "version/superversion.h"

struct version_set {
    struct directory *directory;
    struct superversions *superversions;
    struct log_set *log_set;
    /* Lets one thread at a time remove files. It is taken before `mutex`. */
    struct mutex delete_mutex;
    struct mutex mutex; /* Guards the other fields, and is held while the manifest is written. */
    struct manifest_writer writer;
    ARRAY(struct obsolete) obsolete; /* The files that are still to be removed. */
    struct segment_array past;       /* As in the manifest. */
    bool in_doubt;
    uint64_t recycled; /* The number of the obsolete file that waits to become a log, or 0. */
    /* These three need no lock. */
    atomic_bool recycles_logs;
    _Atomic uint64_t kept_bytes; /* The size of the kept logs. */
    atomic_bool has_new_surveys; /* A table has a survey that the manifest lacks. */
    uint64_t database;           /* The database's identity. */
    /* The two identities that the manifest on disk may have: that of the last successful write, and
     * that of the last attempt. Any thread may read them. */
    _Atomic uint64_t installed, drafted;
    void (*on_edit)(void *context); /* May be NULL. */
    void *on_edit_context;
};

struct edit {
    /* The tables of keys and the value tables to add. Either may be NULL. The version set takes
     * over their files. */
    struct run_writer *output, *value_output;
    struct run removed;                           /* In any order. */
    const struct extent_array *move_down_outside; /* As in struct version_edit. */
    const struct extent *scope;                   /* As in struct version_edit. */
    const struct memtable *memtable;              /* The memtable that has been flushed, or NULL. */
    uint64_t flushed; /* The new flushed sequence number, or 0 for no change. */
    /* The readers for whom range tombstones are kept. NULL keeps all range tombstones. */
    const struct horizon *horizon;
    /* Set for a bulk load, which takes the flushed sequence number as its own. If `replaces_from`
     * is set too, the load replaces the whole database: that position becomes the origin, and a
     * range tombstone over all keys takes the sequence number before the load's. */
    bool is_load;
    const sks_position *replaces_from;
    bool keeps_no_logs;
    bool keeps_files; /* The edit adds no file, and removes no table. */
};

void version_set_init(struct version_set *version_set, struct directory *directory,
                      struct superversions *superversions, struct log_set *log_set);

/* Registers a function that is called, under the mutex, after each successful edit. */
void version_set_on_edit(struct version_set *version_set, void (*on_edit)(void *), void *context);

/* Writes the first manifest of a new database. */
sks_status version_set_create(struct version_set *version_set, struct manifest *manifest);

/* Takes over a manifest that was read from the disk. The manifest is written again if it has an
 * older format, lacks its copy, or is not known to be durable. Only a full disk leaves `is_durable`
 * false. The files that the manifest does not list must then be kept. */
sks_status version_set_adopt(struct version_set *version_set, struct manifest *manifest,
                             bool *is_durable);

/* Fails if the manifest on disk is missing or was not written by this version set. Takes no
 * lock. */
sks_status version_set_check_ownership(const struct version_set *version_set);

/* Removes every obsolete file that may be removed, and frees the version set's memory. */
void version_set_close(struct version_set *version_set);

sks_status version_set_apply(struct version_set *version_set, const struct edit *edit);

/* Writes the manifest if the manifest is in doubt, if it lists a dead log, or if `forced` is
 * set. Every write of the manifest also stores the tables' surveys. */
sks_status version_set_checkpoint(struct version_set *version_set, bool forced);

/* Drops all kept logs from the manifest, if there are any. */
sks_status version_set_drop_kept_logs(struct version_set *version_set);

/* Returns the feed position after `sequence`, which must be the last commit. Writers must be
 * paused. */
sks_position version_set_position(struct version_set *version_set, uint64_t sequence);

/* Creates a spare log and adds it to the manifest, unless the log set already has a spare. */
sks_status version_set_add_log(struct version_set *version_set);

/* Starts a new table's list of replaced files (sstable/properties.h). The list gets the obsolete
 * files that may still be on disk. It also gets, marked as inputs, the logs that a flush up to
 * `flushed` will make obsolete. */
sks_status version_set_list_obsolete(struct version_set *version_set, uint64_t flushed,
                                     sks_buffer *replaced);

/* Releases replaced superversions, and removes the obsolete files that no reader needs. Returns
 * false if something is left for a later call. */
bool version_set_delete_obsolete(struct version_set *version_set);

/* Recycles flushed logs from now on, unless logs are being synced or kept, or space matters more.
 */
void version_set_start_recycling(struct version_set *version_set);

/* As version_set_delete_obsolete(), but leaves nothing of any flushed log in a recycled file. */
bool version_set_stop_recycling(struct version_set *version_set);

#endif
