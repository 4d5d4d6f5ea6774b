#include "version/directory.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/numbers.h"
#include "base/os/clock.h"
#include "base/os/system.h"

#define MEMTABLE_SIZE_DEFAULT ((size_t)32 << 20)
#define MEMTABLE_SIZE_MIN ((size_t)4 << 10)
#define MEMTABLE_SIZE_MAX ((size_t)4 << 30)

static const char *const suffixes[] = {[FILE_LOG] = ".wal",
                                       [FILE_TABLE] = ".table",
                                       [FILE_KEPT] = ".kept",
                                       [FILE_RECYCLED] = ".recycled"};

static sks_status copy_name(char *to, const char *name, const char *whose)
{
    if (name == NULL || name[0] == '\0' || strlen(name) > NAME_SIZE_MAX)
        return FAIL(SKS_INVALID, "the %s needs a name of 1 to %d bytes", whose, NAME_SIZE_MAX);
    memcpy(to, name, strlen(name) + 1);
    return SKS_OK;
}

static sks_status take_filter(struct directory *directory, const sks_filter *filter)
{
    TRY(reserved_check(filter->reserved, sizeof filter->reserved, "sks_filter"));
    if (filter->build == NULL || filter->may_contain == NULL)
        return FAIL(SKS_INVALID, "the filter's `build` or `may_contain` is NULL");
    TRY(copy_name(directory->filter_name, filter->name, "filter"));
    directory->settings.filter = *filter;
    directory->settings.filter.name = directory->filter_name;
    return SKS_OK;
}

sks_status directory_init(struct directory *directory, const sks_options *options)
{
    static const sks_options defaults;
    if (options == NULL)
        options = &defaults;
    *directory = (struct directory){
        .settings = {.order_name = directory->order_name,
                     .compress = !options->no_compression,
                     .map = !options->no_mmap,
                     .beside_writer = options->read_only},
        .memtable_size =
            options->memtable_size != 0 ? options->memtable_size : MEMTABLE_SIZE_DEFAULT,
        .kept_log_size = options->kept_log_size,
        .lock_wait_ms = options->lock_wait_ms,
        .next_number = 1,
    };
    TRY(reserved_check(options->unassigned, sizeof options->unassigned, "sks_options"));
    if (directory->memtable_size < MEMTABLE_SIZE_MIN ||
        directory->memtable_size > MEMTABLE_SIZE_MAX)
        return FAIL(SKS_INVALID, "a memtable size of %zu bytes is not between 4 KiB and 4 GiB",
                    directory->memtable_size);
    TRY(order_init(&directory->settings.order, options->order));
    TRY(copy_name(directory->order_name,
                  options->order != NULL ? options->order->name : BYTEWISE_NAME, "order"));
    return options->filter != NULL ? take_filter(directory, options->filter) : SKS_OK;
}

void directory_free(struct directory *directory)
{
    file_lock_release(&directory->lock);
    folder_close(&directory->folder);
}

const char *file_name(enum file_kind kind, uint64_t number, struct file_name *name)
{
    (void)snprintf(name->text, sizeof name->text, "%06" PRIu64 "%s", number, suffixes[kind]);
    return name->text;
}

sks_status directory_sync_names(const struct directory *directory)
{
    return folder_sync(&directory->folder);
}

sks_status directory_remove(const struct directory *directory, enum file_kind kind, uint64_t number)
{
    struct file_name name;
    return folder_remove(&directory->folder, file_name(kind, number, &name));
}

bool directory_discard(const struct directory *directory, enum file_kind kind, uint64_t number)
{
    struct file_name name;
    return folder_discard(&directory->folder, file_name(kind, number, &name));
}

bool directory_recycle_log(const struct directory *directory, uint64_t number)
{
    struct file_name from;
    struct file_name to;
    return os->rename(directory->folder.fd, file_name(FILE_LOG, number, &from),
                      file_name(FILE_RECYCLED, number, &to)) == 0;
}

struct listing_progress {
    struct listing *listing;
    sks_status status;
};

static bool has_suffix(const char *name, const char *suffix)
{
    const char *dot = strrchr(name, '.');
    return dot != NULL && strcmp(dot, suffix) == 0;
}

static bool equals_ignoring_case(const char *name, const char *lower)
{
    for (; *name == *lower || (*name >= 'A' && *name <= 'Z' && *name - 'A' + 'a' == *lower); name++)
        if (*lower++ == '\0')
            return true;
    return false;
}

static bool note_name(void *context, const char *name)
{
    struct listing_progress *progress = context;
    struct listing *listing = progress->listing;
    const uint64_t number = strtoull(name, NULL, 10);
    listing->entries++;
    listing->manifest |= strcmp(name, MANIFEST_NAME) == 0;
    listing->manifest_in_other_case |=
        equals_ignoring_case(name, MANIFEST_NAME) && strcmp(name, MANIFEST_NAME) != 0;
    listing->manifest_copy |= strcmp(name, MANIFEST_COPY_NAME) == 0;
    listing->unfinished_backup |= strcmp(name, UNFINISHED_BACKUP_NAME) == 0;
    listing->leveldb_tables |= number > 0 && (has_suffix(name, ".ldb") || has_suffix(name, ".sst"));
    if (strncmp(name, "MANIFEST-", strlen("MANIFEST-")) == 0)
        (void)snprintf(listing->leveldb_manifest.text, sizeof listing->leveldb_manifest.text, "%s",
                       name);
    /* A name belongs to the database only if file_name() would spell it the same way. */
    for (enum file_kind kind = FILE_LOG; kind < FILE_KINDS; kind++) {
        struct file_name ours;
        if (number > 0 && number < INT64_MAX && strcmp(name, file_name(kind, number, &ours)) == 0)
            progress->status = ARRAY_APPEND(&listing->numbers[kind], number);
    }
    return progress->status == SKS_OK;
}

sks_status directory_list(struct directory *directory, struct listing *listing)
{
    listing_free(listing);
    struct listing_progress progress = {listing, SKS_OK};
    if (os->list(directory->folder.fd, note_name, &progress) != 0)
        return fail_system(directory->folder.path, "list the directory");
    TRY(progress.status);
    for (enum file_kind kind = FILE_LOG; kind < FILE_KINDS; kind++) {
        struct numbers *numbers = &listing->numbers[kind];
        numbers_sort(numbers);
        if (numbers->count > 0)
            directory_skip_numbers(directory, numbers->items[numbers->count - 1] + 1);
    }
    return SKS_OK;
}

void listing_free(struct listing *listing)
{
    for (enum file_kind kind = FILE_LOG; kind < FILE_KINDS; kind++)
        ARRAY_FREE(&listing->numbers[kind]);
    *listing = (struct listing){0};
}

bool listing_found_database(const struct listing *listing)
{
    return listing->manifest || listing->numbers[FILE_LOG].count > 0 ||
           listing->numbers[FILE_TABLE].count > 0;
}

static sks_status check_contents(struct directory *directory, unsigned flags,
                                 struct listing *listing)
{
    TRY(directory_list(directory, listing));
    if (listing->unfinished_backup && (flags & ENTER_UNFINISHED) == 0)
        return FAIL(SKS_CORRUPT, "%s: an unfinished backup; remove it and back up again",
                    directory->folder.path);
    if (listing_found_database(listing))
        return SKS_OK;
    /* Where names ignore case, a new database would overwrite that manifest. */
    if (listing->manifest_in_other_case)
        return FAIL(SKS_UNSUPPORTED,
                    "%s: holds a database whose file names have been changed; rename its files to "
                    "lower case",
                    directory->folder.path);
    if (listing->leveldb_tables || listing->leveldb_manifest.text[0] != '\0')
        return FAIL(SKS_UNSUPPORTED,
                    "%s: holds a LevelDB database; copy its data to a new directory with "
                    "`skipstone import-leveldb`",
                    directory->folder.path);
    if ((flags & ENTER_EMPTY) == 0)
        return FAIL(SKS_NO_DATABASE, "%s: holds no database; check the path, or create one",
                    directory->folder.path);
    return SKS_OK;
}

sks_status directory_find_owner(struct directory *directory)
{
    /* The lock file is tried first because it is never replaced. A new backup has only a
     * manifest. */
    static const char *const names[] = {LOCK_NAME, MANIFEST_NAME};
    return folder_find_owner(&directory->folder, names, sizeof names / sizeof *names);
}

/* No system call waits for a lock with a time limit, so this polls. */
static sks_status await_lock(struct directory *directory)
{
    enum { POLL_MS = 5 };
    const struct error earlier = *error_latest();
    struct progress progress = progress_of_call();
    const uint64_t start_ns = os->monotonic_ns();
    sks_status status;
    while ((status = file_lock_acquire(&directory->lock, &directory->folder, LOCK_NAME)) ==
               SKS_LOCKED &&
           (os->monotonic_ns() - start_ns) / NS_PER_MS < directory->lock_wait_ms) {
        TRY(progress_report(&progress));
        os->sleep_ns(POLL_MS * NS_PER_MS);
    }
    if (status == SKS_OK)
        error_restore(&earlier);
    return status;
}

sks_status directory_inspect_and_lock(struct directory *directory, unsigned flags,
                                      struct listing *listing)
{
    TRY(check_contents(directory, flags, listing));
    if ((flags & ENTER_LOCK) == 0)
        return SKS_OK;
    TRY(directory_find_owner(directory));
    TRY(await_lock(directory));
    /* The last holder of the lock may have changed the directory. */
    return check_contents(directory, flags, listing);
}
