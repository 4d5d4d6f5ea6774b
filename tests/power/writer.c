/* writer SEED
 *
 * Recovers the database that the last power cut left, and runs the steps of SEED until it is
 * killed. The disk never reports an error, so every call must succeed. */
#include <errno.h>
#include <signal.h>
#include <sys/prctl.h>

#include "commit.h"
#include "paths.h"
#include "trace.h"
#include "writeback.h"

struct writer {
    uint64_t seed;
    sks_db *db;
    int trace;
    uint64_t backup; /* the step that made the backup which now exists, or 0 */
    struct model model;
};

static void open_database(struct writer *writer, uint64_t random)
{
    const sks_options options = plan_options(writer->seed, random);
    REQUIRE_OK(sks_open(DATABASE_PATH, &options, &writer->db));
}

static void compact(sks_db *db, uint64_t random)
{
    const uint32_t first = random_below(&random, KEY_COUNT);
    struct key from;
    struct key to;
    const sks_range range = {.from = key_of(first, &from), .to = key_of(first + 500, &to)};
    REQUIRE_OK(sks_compact(db, random_below(&random, 2) == 0 ? &range : NULL));
}

static void replace_backup(struct writer *writer, uint64_t number)
{
    struct backup_path path;
    if (writer->backup != 0) {
        trace_append(writer->trace, TRACE_DISCARD, writer->backup, "");
        REQUIRE_OK(sks_destroy(backup_path_of(writer->backup, &path)));
    }
    REQUIRE_OK(sks_backup(writer->db, backup_path_of(number, &path)));
    trace_append(writer->trace, TRACE_BACKUP, number, "");
    writer->backup = number;
}

static void run_step(struct writer *writer, const struct step *step, uint64_t number)
{
    trace_append(writer->trace, TRACE_BEGIN, number, step_name(step));
    switch (step->kind) {
    case STEP_SYNC:
        REQUIRE_OK(sks_sync(writer->db));
        break;
    case STEP_FLUSH:
        REQUIRE_OK(sks_flush(writer->db));
        break;
    case STEP_COMPACT:
        compact(writer->db, step->random);
        break;
    case STEP_BACKUP:
        replace_backup(writer, number);
        break;
    case STEP_REOPEN:
        REQUIRE_OK(sks_close(writer->db));
        break;
    case STEP_WRITEBACK:
        start_random_writeback(DATABASE_PATH, step->random);
        break;
    default:
        commit_step(writer->db, step, &writer->model);
    }
    if (step_is_durable(step))
        trace_append(writer->trace, TRACE_DURABLE, number, "");
    /* The promise of a reopen is that of its close, so it is recorded before the open. */
    if (step->kind == STEP_REOPEN)
        open_database(writer, step->random);
    model_apply(&writer->model, step);
}

int main(int argc, char **argv)
{
    static struct writer writer;
    static struct step step;
    errno = EINVAL;
    if (argc != 2)
        harness_fault("usage: writer SEED");
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0)
        harness_fault("prctl");
    const uint64_t seed = parse_number(argv[1]);
    writer.seed = seed;
    writer.trace = trace_open(TRACE_PATH);
    model_load(&writer.model, MODEL_PATH);
    open_database(&writer, seed);
    for (uint64_t number = 1;; number++) {
        plan_step(seed, number, &step);
        run_step(&writer, &step, number);
    }
}
