#include "commands/leveldb_transfer.h"

#include "commands/directory.h"
#include "commands/intake.h"
#include "real/library.h"
#include "real/lock.h"
#include "real/reader.h"
#include "real/source.h"
#include "terminal/interrupt.h"
#include "terminal/progress.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    struct dir source;
    path_name copy;
    intake into;
    outcome taking; /* the result of storing the latest entry */
    struct problem problem;
} import_job;

static outcome report_problem(const import_job *job)
{
    const char *text = problem_text(&job->problem);
    if (job->problem.kind == PROBLEM_STOPPED)
        return job->taking != DONE ? job->taking : STOPPED;
    const char *mismatch = strstr(text, REAL_ORDER_MISMATCH);
    if (job->problem.kind == PROBLEM_ORDER && mismatch)
        return report_failure("%s: its keys are ordered by the comparator %.*s, and only "
                              "leveldb.BytewiseComparator can be imported",
                              job->source.path, (int)(mismatch - text), text);
    return report_failure("%s", text);
}

static bool is_interrupted(void)
{
    return interrupt_check() != DONE;
}

static bool take_entry(void *context, sks_slice key, sks_slice value)
{
    import_job *job = context;
    job->taking = interrupt_check();
    if (job->taking == DONE)
        job->taking = intake_put(&job->into, key, value);
    return job->taking == DONE;
}

/* Refuses a source that is in use, and keeps its owner from opening it during the copy. */
static bool make_copy(import_job *job)
{
    struct real_lock lock = {0};
    struct dir copy = {0};
    const bool ok = real_lock_acquire(&lock, &job->source, REAL_LOCK_SHARED, &job->problem) &&
                    dir_open(&copy, job->copy.text, &job->problem) &&
                    source_copy(&job->source, &copy, is_interrupted, &job->problem);
    dir_close(&copy);
    real_lock_release(&lock);
    return ok;
}

/* The copy is made inside the destination, which is writable and on a disk meant for the data. The
 * temporary directory might be a small tmpfs. */
static outcome copy_and_read(import_job *job, const char *destination)
{
    outcome result = path_format(&job->copy, "%s/import-XXXXXX", destination);
    if (result != DONE)
        return result;
    if (!mkdtemp(job->copy.text))
        return report_errno(job->copy.text, "create");
    const struct reading reading = {
        .copy = job->copy.text, .source = job->source.path, .take = take_entry, .context = job};
    progress_begin("copying");
    const bool copied = make_copy(job);
    progress_begin("importing");
    if (!copied || !reader_run(&reading, &job->problem) ||
        !source_check_complete(&job->source, &job->problem))
        result = report_problem(job);
    scratch_remove(job->copy.text);
    return result;
}

static outcome run_import(const arguments *given, import_job *job)
{
    const char *destination = given->operands[1];
    struct contents found;
    if (!dir_open(&job->source, given->operands[0], &job->problem) ||
        !source_survey(&job->source, &found, &job->problem) ||
        !source_check(&job->source, &found, &job->problem))
        return report_problem(job);
    outcome result = directory_check_apart(given->operands[0], destination);
    if (result != DONE)
        return result;
    if (!real_leveldb_load(&job->problem))
        return report_problem(job);
    result = intake_begin(given, destination, &job->into);
    if (result == DONE)
        result = copy_and_read(job, destination);
    return intake_finish(&job->into, result);
}

outcome leveldb_import(const arguments *given)
{
    import_job job = {0};
    const outcome result = run_import(given, &job);
    if (result == DONE)
        report("imported %" PRIu64 " key%s", job.into.count, plural(job.into.count));
    dir_close(&job.source);
    problem_clear(&job.problem);
    return result;
}
