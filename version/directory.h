/* A database's directory: its path, the names of its files, and the settings with which the files
 * are written. */
#ifndef VERSION_DIRECTORY_H
#define VERSION_DIRECTORY_H

#include <stdatomic.h>

#include "base/format/header.h"
#include "base/numbers.h"
#include "base/os/file_lock.h"
#include "sstable/settings.h"

#define MANIFEST_NAME "skipstone.manifest"
#define MANIFEST_DRAFT_NAME "skipstone.draft"
#define MANIFEST_COPY_NAME "skipstone.manifest-copy"
#define MANIFEST_COPY_DRAFT_NAME "skipstone.draft-copy"
#define LOCK_NAME "skipstone.lock"
#define UNFINISHED_BACKUP_NAME "skipstone.unfinished-backup"

/* The struct must not move once it has been initialised. */
struct directory {
    struct folder folder;
    struct table_settings settings;
    size_t memtable_size, kept_log_size;
    /* An upper limit that a small disk puts on the size of new memtables, or 0 for none. */
    _Atomic size_t memtable_size_limit;
    struct file_lock lock;
    uint64_t lock_wait_ms;
    /* Logs and tables take their numbers from this one counter. */
    _Atomic uint64_t next_number;
    /* The number of value writers that have taken ids which no version may show yet. */
    _Atomic size_t value_writers;
    /* Set at the close. Another process may own the files from then on, so no file is touched
     * again. */
    atomic_bool closed;
    char order_name[NAME_SIZE_MAX + 1], filter_name[NAME_SIZE_MAX + 1];
};

/* A kept file is a flushed log that only the change feed still reads (history.h). A recycled file
 * is a flushed log that nothing reads, and that waits to become a new log (wal/recycle.h). */
enum file_kind { FILE_LOG, FILE_TABLE, FILE_KEPT, FILE_RECYCLED, FILE_KINDS };

struct file_name {
    char text[32];
};

/* The files that were found in a directory. */
struct listing {
    bool manifest, manifest_copy, unfinished_backup;
    bool leveldb_tables;
    bool manifest_in_other_case;       /* A name differs from the manifest's only in its case. */
    struct file_name leveldb_manifest; /* The name of a LevelDB manifest, or empty. */
    size_t entries;
    /* The file numbers of each enum file_kind, in ascending order. */
    struct numbers numbers[FILE_KINDS];
};

/* Validates and copies the caller's options, which may be NULL. The caller opens the folder
 * afterwards. directory_free() may be called whether or not this call succeeds. */
sks_status directory_init(struct directory *directory, const sks_options *options);

/* Frees the directory and releases its lock. */
void directory_free(struct directory *directory);

const char *file_name(enum file_kind kind, uint64_t number, struct file_name *name);

/* Returns the size of the next memtable. */
static inline size_t directory_memtable_size(const struct directory *directory)
{
    const size_t limit = directory->memtable_size_limit;
    return limit != 0 ? limit : directory->memtable_size;
}

static inline uint64_t directory_take_number(struct directory *directory)
{
    return atomic_fetch_add(&directory->next_number, 1);
}

/* Makes sure that no file number below `next` is handed out. The directory must not be shared
 * between threads yet. */
static inline void directory_skip_numbers(struct directory *directory, uint64_t next)
{
    if (next > atomic_load(&directory->next_number))
        atomic_store(&directory->next_number, next);
}

/* Syncs the directory, which makes every creation, rename and removal so far durable. */
sks_status directory_sync_names(const struct directory *directory);

sks_status directory_remove(const struct directory *directory, enum file_kind kind,
                            uint64_t number);

/* Removes a file during clean-up. Returns whether the file is gone, and leaves the thread's error
 * message alone. */
bool directory_discard(const struct directory *directory, enum file_kind kind, uint64_t number);

/* Renames a flushed log for recycling. Returns whether that succeeded, and leaves the thread's
 * error message alone. */
bool directory_recycle_log(const struct directory *directory, uint64_t number);

/* Lists the directory, and raises `next_number` above the number of every file in it. The listing
 * must start zeroed, and must be freed even after a failure. */
sks_status directory_list(struct directory *directory, struct listing *listing);
void listing_free(struct listing *listing);

/* Returns whether the listing shows a database, whether intact or damaged. */
bool listing_found_database(const struct listing *listing);

/* Finds out which user should own the files that root creates in this directory. Taking the lock
 * does the same. */
sks_status directory_find_owner(struct directory *directory);

enum {
    ENTER_LOCK = 1,
    ENTER_EMPTY = 2,      /* Accept a directory that holds no database. */
    ENTER_UNFINISHED = 4, /* Accept an unfinished backup. */
};

/* Lists the directory, and refuses a LevelDB database and anything else that `flags` do not accept.
 * The lock is taken only after that check, so a refused directory is left untouched. */
sks_status directory_inspect_and_lock(struct directory *directory, unsigned flags,
                                      struct listing *listing);

#endif
