/* checker SEED
 *
 * Checks what a power cut left of the run of `writer SEED`, and saves the contents as the model
 * from which the next run starts. It prints how many steps had begun, how many were promised to be
 * durable, and how many survived. */
#include <errno.h>

#include "model.h"
#include "paths.h"
#include "trace.h"

static struct step step;

/* Returns the status of the open. `contents` is empty if that failed. */
static sks_status read_contents(const char *path, const sks_options *options,
                                struct model *contents)
{
    *contents = (struct model){0};
    sks_db *db;
    const sks_status status = sks_open(path, options, &db);
    if (status == SKS_OK) {
        model_read_database(contents, db);
        REQUIRE_OK(sks_close(db));
    }
    return status;
}

/* Reads the database as the cut left it and again after its recovery, and verifies it both times.
 * A cut during the first open may leave no database, which counts as an empty one. */
static void read_database(uint64_t seed, struct model *contents)
{
    static struct model recovered;
    const sks_status status =
        read_contents(DATABASE_PATH, &(sks_options){.read_only = true}, contents);
    if (status != SKS_NO_DATABASE) {
        require_ok(status, "the read-only open");
        require_ok(sks_verify(DATABASE_PATH, NULL, NULL, NULL), "sks_verify before recovery");
    }
    const sks_options options = plan_options(~seed, ~seed);
    require_ok(read_contents(DATABASE_PATH, &options, &recovered), "the writable open");
    require_ok(sks_verify(DATABASE_PATH, NULL, NULL, NULL), "sks_verify after recovery");
    if (!model_equals(contents, &recovered))
        database_fault("a read-only open and a writable one show different contents");
}

/* Returns the length of the longest prefix of the steps that leaves exactly `contents`. */
static uint64_t check_prefix(uint64_t seed, struct trace_summary trace,
                             const struct model *contents)
{
    static struct model model;
    model_load(&model, MODEL_PATH);
    bool is_prefix = model_equals(&model, contents);
    uint64_t survived = 0;
    for (uint64_t number = 1; number <= trace.begun; number++) {
        plan_step(seed, number, &step);
        model_apply(&model, &step);
        if (model_equals(&model, contents)) {
            is_prefix = true;
            survived = number;
        }
    }
    if (!is_prefix)
        database_fault("no prefix of the %" PRIu64 " steps leaves these contents", trace.begun);
    if (survived < trace.durable)
        database_fault("%" PRIu64 " steps were durable, but only %" PRIu64 " survived",
                       trace.durable, survived);
    return survived;
}

/* A backup that has returned must open. One that has not may refuse to, but if it opens then it
 * must be whole. */
static void check_backup(uint64_t seed, uint64_t backup, bool has_returned)
{
    static struct model contents;
    static struct model model;
    struct backup_path name;
    const char *path = backup_path_of(backup, &name);
    const sks_status status = read_contents(path, NULL, &contents);
    if (status != SKS_OK && !has_returned)
        return;
    require_ok(status, "the open of a backup");
    require_ok(sks_verify(path, NULL, NULL, NULL), "sks_verify of a backup");
    model_load(&model, MODEL_PATH);
    for (uint64_t number = 1; number < backup; number++) {
        plan_step(seed, number, &step);
        model_apply(&model, &step);
    }
    if (!model_equals(&model, &contents))
        database_fault("%s does not hold what the database held at that step", path);
}

int main(int argc, char **argv)
{
    static struct model contents;
    errno = EINVAL;
    if (argc != 2)
        harness_fault("usage: checker SEED");
    const uint64_t seed = parse_number(argv[1]);
    const struct trace_summary trace = trace_read(TRACE_PATH);

    read_database(seed, &contents);
    const uint64_t survived = check_prefix(seed, trace, &contents);
    if (trace.backup > trace.discarded)
        check_backup(seed, trace.backup, true);
    plan_step(seed, trace.begun, &step);
    if (trace.begun > trace.backup && step.kind == STEP_BACKUP)
        check_backup(seed, trace.begun, false);

    model_save(&contents, MODEL_PATH);
    if (printf("%" PRIu64 " %" PRIu64 " %" PRIu64 "\n", trace.begun, trace.durable, survived) < 0 ||
        fflush(stdout) != 0)
        harness_fault("cannot write to standard output");
    return 0;
}
