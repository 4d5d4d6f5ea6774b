#include "db/directory.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/system.h"

#define MEMTABLE_SIZE_DEFAULT ((size_t)32 << 20)
#define MEMTABLE_SIZE_MIN ((size_t)4 << 10)
#define MEMTABLE_SIZE_MAX ((size_t)4 << 30)

/* What a path needs beyond the directory's own. */
enum { NAME_ROOM = 64 };

static const char *const suffixes[] = {[FILE_LOG] = ".wal", [FILE_TABLE] = ".table"};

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
                     .map = !options->no_mmap},
        .memtable_size =
            options->memtable_size != 0 ? options->memtable_size : MEMTABLE_SIZE_DEFAULT,
        .next_number = 1,
    };
    TRY(reserved_check(options->reserved, sizeof options->reserved, "sks_options"));
    if (directory->memtable_size < MEMTABLE_SIZE_MIN ||
        directory->memtable_size > MEMTABLE_SIZE_MAX)
        return FAIL(SKS_INVALID, "a memtable size of %zu bytes is not between 4 KiB and 4 GiB",
                    directory->memtable_size);
    TRY(order_init(&directory->settings.order, options->order));
    TRY(copy_name(directory->order_name, options->order != NULL ? options->order->name : "bytewise",
                  "order"));
    return options->filter != NULL ? take_filter(directory, options->filter) : SKS_OK;
}

sks_status directory_locate(struct directory *directory, const char *path, bool create)
{
    if (path[0] == '\0')
        return FAIL(SKS_INVALID, "the path is empty");
    directory->path = os->resolve(path);
    if (directory->path == NULL && errno == ENOENT && create) {
        if (os->make_directory(path) != 0 && errno != EEXIST)
            return fail_system(path, "create the directory");
        directory->path = os->resolve(path);
    }
    if (directory->path == NULL && errno == ENOENT)
        return FAIL(SKS_NO_DATABASE,
                    "%s: no such directory; check the path, or create the database", path);
    if (directory->path == NULL)
        return fail_system(path, "find the directory");
    if (strlen(directory->path) > PATH_MAX - NAME_ROOM)
        return FAIL(SKS_INVALID, "the path is longer than %d bytes", PATH_MAX - NAME_ROOM);
    return SKS_OK;
}

void directory_free(struct directory *directory)
{
    file_lock_release(&directory->lock);
    free(directory->path);
    directory->path = NULL;
}

const char *directory_name(const struct directory *directory, const char *name,
                           struct file_path *path)
{
    (void)snprintf(path->text, sizeof path->text, "%s/%s", directory->path, name);
    return path->text;
}

static const char *file_name(enum file_kind kind, uint64_t number, char name[NAME_ROOM])
{
    (void)snprintf(name, NAME_ROOM, "%06" PRIu64 "%s", number, suffixes[kind]);
    return name;
}

const char *directory_file(const struct directory *directory, enum file_kind kind, uint64_t number,
                           struct file_path *path)
{
    char name[NAME_ROOM];
    return directory_name(directory, file_name(kind, number, name), path);
}

sks_status directory_remove(const struct directory *directory, enum file_kind kind, uint64_t number)
{
    struct file_path path;
    return path_remove(directory_file(directory, kind, number, &path));
}

bool directory_discard(const struct directory *directory, enum file_kind kind, uint64_t number)
{
    struct file_path path;
    return os->unlink(directory_file(directory, kind, number, &path)) == 0 || errno == ENOENT;
}

sks_status directory_sync_parent(const struct directory *directory)
{
    struct file_path path;
    directory_name(directory, "..", &path);
    /* A parent that we may not read is someone else's to sync. */
    if (TEMP_FAILURE_RETRY(os->sync_directory(path.text)) != 0 && errno != EACCES)
        return fail_system(path.text, "sync");
    return SKS_OK;
}

struct listing {
    struct survey *survey;
    sks_status status;
};

static bool has_suffix(const char *name, const char *suffix)
{
    const char *dot = strrchr(name, '.');
    return dot != NULL && strcmp(dot, suffix) == 0;
}

static bool note_name(void *context, const char *name)
{
    struct listing *listing = context;
    struct survey *survey = listing->survey;
    const uint64_t number = strtoull(name, NULL, 10);
    survey->entries++;
    survey->manifest |= strcmp(name, MANIFEST_NAME) == 0;
    survey->unfinished_backup |= strcmp(name, UNFINISHED_BACKUP_NAME) == 0;
    survey->leveldb |= strncmp(name, "MANIFEST-", strlen("MANIFEST-")) == 0 ||
                       (number > 0 && (has_suffix(name, ".ldb") || has_suffix(name, ".sst")));
    /* A name is ours only if we would have spelled it so. */
    for (enum file_kind kind = FILE_LOG; kind <= FILE_TABLE; kind++) {
        char ours[NAME_ROOM];
        if (number > 0 && number < INT64_MAX && strcmp(name, file_name(kind, number, ours)) == 0)
            listing->status = buffer_append(&survey->numbers[kind], &number, sizeof number);
    }
    return listing->status == SKS_OK;
}

static int compare_numbers(const void *a, const void *b)
{
    const uint64_t first = *(const uint64_t *)a;
    const uint64_t second = *(const uint64_t *)b;
    return (first > second) - (first < second);
}

sks_status directory_survey(struct directory *directory, struct survey *survey)
{
    survey_free(survey);
    struct listing listing = {survey, SKS_OK};
    if (os->list(directory->path, note_name, &listing) != 0)
        return fail_system(directory->path, "list the directory");
    TRY(listing.status);
    for (enum file_kind kind = FILE_LOG; kind <= FILE_TABLE; kind++) {
        uint64_t *numbers = survey->numbers[kind].data;
        const size_t count = ARRAY_COUNT(survey->numbers[kind], uint64_t);
        if (count == 0)
            continue;
        qsort(numbers, count, sizeof *numbers, compare_numbers);
        directory_skip_numbers(directory, numbers[count - 1] + 1);
    }
    return SKS_OK;
}

void survey_free(struct survey *survey)
{
    sks_buffer_free(&survey->numbers[FILE_LOG]);
    sks_buffer_free(&survey->numbers[FILE_TABLE]);
    *survey = (struct survey){0};
}

bool survey_found_database(const struct survey *survey)
{
    return survey->manifest || survey->numbers[FILE_LOG].size > 0 ||
           survey->numbers[FILE_TABLE].size > 0;
}

static sks_status judge(struct directory *directory, unsigned flags, struct survey *survey)
{
    TRY(directory_survey(directory, survey));
    if (survey->unfinished_backup && (flags & ENTER_UNFINISHED) == 0)
        return FAIL(SKS_CORRUPT, "%s: an unfinished backup; remove it and back up again",
                    directory->path);
    if (survey_found_database(survey))
        return SKS_OK;
    if (survey->leveldb)
        return FAIL(SKS_UNSUPPORTED,
                    "%s: holds a LevelDB database; copy its data to a new directory with "
                    "`skipstone import-leveldb`",
                    directory->path);
    if ((flags & ENTER_EMPTY) == 0)
        return FAIL(SKS_NO_DATABASE, "%s: holds no database; check the path, or create one",
                    directory->path);
    return SKS_OK;
}

sks_status directory_enter(struct directory *directory, unsigned flags, struct survey *survey)
{
    TRY(judge(directory, flags, survey));
    if ((flags & ENTER_LOCK) == 0)
        return SKS_OK;
    struct file_path path;
    TRY(file_lock_acquire(&directory->lock, directory_name(directory, LOCK_NAME, &path)));
    return judge(directory, flags, survey); /* the last holder may have changed things */
}
