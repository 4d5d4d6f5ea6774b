/* A database's directory: where it is, what its files are called, and how they are written. */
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

/* Must not move once initialised. */
struct directory {
    struct folder folder;
    struct table_settings settings;
    size_t memtable_size, kept_log_size;
    /* A lower limit on the size of new memtables that a small disk imposes, or 0. */
    _Atomic size_t memtable_size_limit;
    struct file_lock lock;
    /* Logs and tables are numbered from one sequence. */
    _Atomic uint64_t next_number;
    /* Once set, someone else may own the files, and none is touched again. */
    atomic_bool closed;
    char order_name[NAME_SIZE_MAX + 1], filter_name[NAME_SIZE_MAX + 1];
};

/* A kept file is a log that only the change feed still reads (history.h). */
enum file_kind { FILE_LOG, FILE_TABLE, FILE_KEPT, FILE_KINDS };

struct file_name {
    char text[32];
};

/* What a directory holds. */
struct listing {
    bool manifest, manifest_copy, unfinished_backup;
    bool leveldb_tables;
    struct file_name leveldb_manifest; /* the name of one, or empty */
    size_t entries;
    struct numbers numbers[FILE_KINDS]; /* ascending, by enum file_kind */
};

/* Checks and takes a caller's options, which may be NULL. directory_free() is safe afterwards. The
 * folder is the caller's to open. */
sks_status directory_init(struct directory *directory, const sks_options *options);

/* Releases the lock too. */
void directory_free(struct directory *directory);

const char *file_name(enum file_kind kind, uint64_t number, struct file_name *name);

/* The size of the next memtable. */
static inline size_t directory_memtable_size(const struct directory *directory)
{
    const size_t limit = directory->memtable_size_limit;
    return limit != 0 ? limit : directory->memtable_size;
}

static inline uint64_t directory_take_number(struct directory *directory)
{
    return atomic_fetch_add(&directory->next_number, 1);
}

/* Hands out no number below `next`. For a directory that is not shared yet. */
static inline void directory_skip_numbers(struct directory *directory, uint64_t next)
{
    if (next > atomic_load(&directory->next_number))
        atomic_store(&directory->next_number, next);
}

/* Makes every name that has been given or taken so far durable. */
sks_status directory_sync_names(const struct directory *directory);

sks_status directory_remove(const struct directory *directory, enum file_kind kind,
                            uint64_t number);

/* The same for clean-up: it sets no message, and says whether the file is gone. */
bool directory_discard(const struct directory *directory, enum file_kind kind, uint64_t number);

/* Lists the directory, and keeps `next_number` above all that it holds. The listing starts zeroed,
 * and must be freed even after a failure. */
sks_status directory_list(struct directory *directory, struct listing *listing);
void listing_free(struct listing *listing);

/* Whether there is a database, sound or not. */
bool listing_found_database(const struct listing *listing);

/* Decides who gets the files that root creates here. Taking the lock does this too. */
sks_status directory_find_owner(struct directory *directory);

enum {
    ENTER_LOCK = 1,
    ENTER_EMPTY = 2,      /* accept a directory with no database */
    ENTER_UNFINISHED = 4, /* accept an unfinished backup */
};

/* Surveys the directory, and refuses a LevelDB database and what `flags` do not accept. Only then
 * does it take the lock, so a refused directory is left untouched. */
sks_status directory_inspect_and_lock(struct directory *directory, unsigned flags,
                                      struct listing *listing);

#endif
