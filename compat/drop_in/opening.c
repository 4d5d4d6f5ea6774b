/* The drop-in's versions of the calls that take a path. A program may run on the real LevelDB one
 * day and on the drop-in the next. So these calls import a LevelDB directory, and then place the
 * guard (guard.h). */
#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "callbacks.h"
#include "destroy.h"
#include "errors.h"
#include "guard.h"
#include "import.h"
#include "native.h"
#include "refusal.h"

/* The C++ API's listener writes each event's message to `info_log`. */
__attribute__((format(printf, 2, 3))) static void log_line(const leveldb_options_t *options,
                                                           const char *format, ...)
{
    if (options == NULL || options->native.listener == NULL)
        return;
    va_list arguments;
    va_start(arguments, format);
    char *line = NULL;
    if (vasprintf(&line, format, arguments) >= 0) {
        options->native.listener(options->native.listener_context,
                                 &(sks_event){.kind = SKS_EVENT_RECOVERY, .message = line});
        free(line);
    }
    va_end(arguments);
}

/* Reports the problem and clears it. Programs respond to "Corruption" with a repair, so only real
 * damage gets that prefix. */
static void report_problem(char **error, struct problem *problem, const char *path)
{
    static const sks_status statuses[] = {[PROBLEM_SYSTEM] = SKS_IO_ERROR,
                                          [PROBLEM_DAMAGED] = SKS_CORRUPT,
                                          [PROBLEM_UNSUPPORTED] = SKS_UNSUPPORTED,
                                          [PROBLEM_ORDER] = SKS_UNSUPPORTED,
                                          [PROBLEM_STOPPED] = SKS_IO_ERROR};
    if (problem->kind == PROBLEM_LOCKED)
        report_refusal(error, SKS_LOCKED, path, NULL);
    else if (problem->kind != PROBLEM_NONE)
        report_failure(error, statuses[problem->kind], problem_text(problem));
    problem_clear(problem);
}

static bool import_directory(const leveldb_options_t *options, struct claim *claim, bool repair,
                             struct problem *problem)
{
    struct import import = {.options = options != NULL ? options->native : (sks_options){0},
                            .repair = repair};
    sks_comparator stored_order;
    if (import.options.order != NULL) {
        stored_order = *import.options.order;
        stored_order.name = comparator_name(import.options.order);
        import.stored_order = &stored_order;
    }
    const char *path = claim->dir.path;
    log_line(options, "%s: importing a LevelDB database", path);
    if (!import_run(&import, claim, problem)) {
        log_line(options, "%s: the import failed: %s", path, problem_text(problem));
        return false;
    }
    log_line(options,
             "%s: imported %" PRIu64 " keys; LevelDB's files are in its subfolder " ORIGINALS_NAME
             ", which can be removed",
             path, import.count);
    return true;
}

/* A database that has no guard still works, and must open on a full disk. So a failure is only
 * logged, and the next open tries again. */
static void guard_directory(const leveldb_options_t *options, struct claim *claim, const char *path)
{
    struct problem problem = {0};
    const bool claimed = claim->dir.path != NULL || claim_acquire(claim, path, &problem);
    if (!claimed || (claim->dir.path != NULL && !guard_place(&claim->dir, &problem)))
        log_line(options, "%s: LevelDB is not kept out of it yet: %s", path,
                 problem_text(&problem));
    problem_clear(&problem);
    if (claim->found.skipstone && claim->found.manifest)
        log_line(options,
                 "%s: holds both a Skipstone database and a LevelDB database, whose writes are not "
                 "visible here; `skipstone import-leveldb` copies them to a new directory",
                 path);
}

leveldb_t *leveldb_open(const leveldb_options_t *options, const char *path, char **error)
{
    struct claim claim = {0};
    struct problem problem = {0};
    bool ok = claim_acquire(&claim, path, &problem);
    if (ok && claim_needs_import(&claim)) {
        const bool unwanted = options != NULL && options->native.error_if_exists;
        if (unwanted)
            report_refusal(error, SKS_EXISTS, path, options);
        ok = !unwanted && import_directory(options, &claim, false, &problem);
    }
    workspace_leave(&claim.workspace);
    leveldb_t *db = ok ? native_open(options, path, error) : NULL;
    if (db != NULL)
        guard_directory(options, &claim, path);
    claim_release(&claim);
    report_problem(error, &problem, path);
    return db;
}

void leveldb_repair_db(const leveldb_options_t *options, const char *path, char **error)
{
    struct claim claim = {0};
    struct problem problem = {0};
    const bool claimed = claim_acquire(&claim, path, &problem);
    if (claimed && claim_needs_import(&claim))
        (void)import_directory(options, &claim, true, &problem);
    else if (claimed && native_repair(options, path, error))
        guard_directory(options, &claim, path);
    claim_release(&claim);
    report_problem(error, &problem, path);
}

/* Skipstone's database is destroyed first, so that nothing is removed if that database is in
 * use. */
static bool destroy_contents(const leveldb_options_t *options, struct claim *claim, char **error,
                             struct problem *problem)
{
    if (claim_needs_import(claim) && claim->found.other_engine != NULL)
        return source_check(&claim->dir, &claim->found, problem);
    return (!claim->found.skipstone || native_destroy(options, claim->dir.path, error)) &&
           destroy_leveldb_files(claim, problem);
}

void leveldb_destroy_db(const leveldb_options_t *options, const char *path, char **error)
{
    struct claim claim = {0};
    struct problem problem = {0};
    const bool emptied =
        claim_acquire(&claim, path, &problem) &&
        (claim.dir.path == NULL || destroy_contents(options, &claim, error, &problem));
    claim_release(&claim);
    if (emptied) /* This syncs the removals, and removes the directory if it is empty. */
        (void)native_destroy(options, path, error);
    report_problem(error, &problem, path);
}
