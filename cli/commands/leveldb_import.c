#include "commands/leveldb_transfer.h"

#include "commands/directory.h"
#include "commands/intake.h"
#include "commands/leveldb_library.h"
#include "commands/leveldb_source.h"
#include "terminal/interrupt.h"
#include "terminal/progress.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *source;
    path_name copy;
    intake into;
} import;

/* Puts LevelDB's `error`, which is about the copy, in terms of the source. */
static void explain(const import *job, const char *error)
{
    static const char invalid[] = "Invalid argument: ";
    const char *mismatch = strstr(error, " does not match existing comparator");
    if (mismatch && strncmp(error, invalid, strlen(invalid)) == 0) {
        const char *name = error + strlen(invalid);
        report("%s: its keys are ordered by the comparator %.*s, and only "
               "leveldb.BytewiseComparator can be imported",
               job->source, (int)(mismatch - name), name);
        return;
    }
    /* LevelDB looks at a block's type only after its checksum has passed. */
    if (strstr(error, "bad block type")) {
        report("%s: its tables use an unknown block compression, such as zlib or Zstandard; "
               "only Snappy or none can be imported",
               job->source);
        return;
    }
    const char *verdict = strstr(error, "IO error") == error ? "cannot be read" : "damaged";
    const char *path = strstr(error, job->copy.text);
    if (path)
        report("%s: %s: %.*s%s%s", job->source, verdict, (int)(path - error), error, job->source,
               path + strlen(job->copy.text));
    else
        report("%s: %s: %s", job->source, verdict, error);
}

static outcome check_leveldb(const import *job, char *error)
{
    if (!error)
        return DONE;
    explain(job, error);
    leveldb.free(error);
    return FAILED;
}

static outcome take_entries(import *job, leveldb_iterator_t *iter)
{
    for (leveldb.iter_seek_to_first(iter); leveldb.iter_valid(iter); leveldb.iter_next(iter)) {
        sks_slice key;
        sks_slice value;
        key.data = leveldb.iter_key(iter, &key.size);
        value.data = leveldb.iter_value(iter, &value.size);
        outcome result = interrupt_check();
        if (result == DONE)
            result = intake_put(&job->into, key, value);
        if (result != DONE)
            return result;
    }
    /* The iterator steps over a bad block, and says so only when asked. */
    char *error = NULL;
    leveldb.iter_get_error(iter, &error);
    return check_leveldb(job, error);
}

static outcome read_copy(import *job)
{
    char *error = NULL;
    leveldb_t *db = leveldb_library_open(job->copy.text, false, &error);
    if (!db)
        return check_leveldb(job, error);
    leveldb_readoptions_t *options = leveldb.readoptions_create();
    leveldb.readoptions_set_verify_checksums(options, true);
    leveldb.readoptions_set_fill_cache(options, false);
    leveldb_iterator_t *iter = leveldb.create_iterator(db, options);
    outcome result = take_entries(job, iter);
    leveldb.iter_destroy(iter);
    leveldb.readoptions_destroy(options);
    leveldb.close(db);
    return result;
}

/* The copy lies inside the destination: that can be written, and is on a disk meant for the data,
 * where the temporary directory may be a small one in memory. */
static outcome copy_and_read(import *job, const char *destination)
{
    outcome result = path_format(&job->copy, "%s/import-XXXXXX", destination);
    if (result != DONE)
        return result;
    if (!mkdtemp(job->copy.text))
        return report_errno(job->copy.text, "create");
    progress_begin("copying");
    result = leveldb_source_copy(job->source, job->copy.text);
    progress_begin("importing");
    if (result == DONE)
        result = read_copy(job);
    directory_remove(job->copy.text);
    return result;
}

outcome leveldb_import(const arguments *given)
{
import job = {.source = given->operands[0] };
    const char *destination = given->operands[1];
    outcome result = leveldb_source_check(job.source, destination);
    if (result == DONE)
        result = leveldb_library_load();
    if (result != DONE)
        return result;
    result = intake_begin(given, destination, &job.into);
    if (result == DONE)
        result = copy_and_read(&job, destination);
    result = intake_finish(&job.into, result);
    if (result == DONE)
        report("imported %" PRIu64 " key%s", job.into.count, plural(job.into.count));
    return result;
}
