/* tail: prints each write that the change feed gives, from now on. */
#include "command.h"
#include "commands/database.h"
#include "terminal/clock.h"
#include "terminal/interrupt.h"
#include "terminal/notation.h"
#include "terminal/output.h"

#include <skipstone/feed.h>

#include <inttypes.h>

enum {
    /* A writer that lives only for one commit may flush and remove its log within a few
     * milliseconds, and a commit that has not been read by then is a gap. So this looks for commits
     * more often than an idle feed would. */
    POLL_MS = 3,
    /* How soon a closed pipe is noticed, and how long output may stay in the buffer while commits
     * keep arriving. */
    FLUSH_MS = 100,
    /* A handle keeps the disk space of the tables that it has open, until it is refreshed. */
    REFRESH_MS = 1000,
};

typedef struct {
    const char *path;
    bool json;
    void (*print)(sks_slice bytes);
    sks_db *db;
    sks_feed *feed;
    sks_batch *commit;
    sks_position position; /* after the latest commit */
} watch;

static void begin_line(const watch *job, const char *operation)
{
    if (job->json)
        output_format("{\"sequence\": %" PRIu64 ", \"op\": \"%s\"", job->position.sequence,
                      operation);
    else
        output_format("%" PRIu64 "\t%s", job->position.sequence, operation);
}

static void begin_field(const watch *job, const char *name)
{
    if (job->json) {
        output_text(", \"");
        output_text(name);
        output_text("\": ");
    } else {
        output_char('\t');
    }
}

static void print_field(const watch *job, const char *name, sks_slice bytes)
{
    begin_field(job, name);
    job->print(bytes);
}

static void end_line(const watch *job)
{
    output_text(job->json ? "}\n" : "\n");
}

static void print_put(const watch *job, const sks_batch_entry *entry)
{
    begin_line(job, "put");
    print_field(job, "key", entry->key);
    print_field(job, "value", entry->value);
    if (entry->expiry_ms != 0) {
        begin_field(job, "expiry_ms");
        output_format("%" PRIu64, entry->expiry_ms);
    }
}

/* In the bytewise order the empty key is the least, so it stands for a range with no start. */
static void print_range_delete(const watch *job, const sks_range *range)
{
    if (range->prefix.data) {
        begin_line(job, "delete_prefix");
        print_field(job, "prefix", range->prefix);
        return;
    }
    begin_line(job, "delete_range");
    print_field(job, "from", range->from.data ? range->from : sks_text(""));
    if (range->to.data)
        print_field(job, "to", range->to);
}

static bool print_write(void *context, const sks_batch_entry *entry)
{
    const watch *job = context;
    switch (entry->kind) {
    case SKS_WRITE_PUT:
        print_put(job, entry);
        break;
    case SKS_WRITE_DELETE:
        begin_line(job, "delete");
        print_field(job, "key", entry->key);
        break;
    case SKS_WRITE_DELETE_RANGE:
        print_range_delete(job, &entry->range);
        break;
    }
    end_line(job);
    return output_status() == DONE;
}

static outcome move_to_present(watch *job)
{
    sks_db *snapshot = NULL;
    const outcome result = check(sks_feed_snapshot(job->feed, &snapshot, &job->position));
    return result == DONE ? check(sks_close(snapshot)) : result;
}

/* The gap is also a line of the output, for a program that reads only that. */
static outcome skip_gap(watch *job)
{
    const uint64_t last_shown = job->position.sequence;
    outcome result = output_flush();
    if (result == DONE)
        result = move_to_present(job);
    if (result != DONE)
        return result;
    report(
        "%s: gap: the commits after sequence %" PRIu64 " cannot be shown, because of a bulk "
        "load, a repair, a crash or a log that is gone; going on from now, after sequence %" PRIu64,
        job->path, last_shown, job->position.sequence);
    begin_line(job, "gap");
    end_line(job);
    return output_status();
}

/* Prints the next commit. If none is ready, flushes the output and waits briefly for one. */
static outcome print_next(watch *job)
{
    sks_status status = sks_feed_next(job->feed, 0, job->commit, &job->position);
    if (status == SKS_NOT_FOUND && output_flush() == DONE)
        status = sks_feed_next(job->feed, POLL_MS, job->commit, &job->position);
    if (status == SKS_GAP)
        return skip_gap(job);
    if (status == SKS_OK)
        status = sks_batch_each(job->commit, print_write, job);
    return status == SKS_OK || status == SKS_NOT_FOUND ? output_status() : check(status);
}

static outcome print_commits(watch *job)
{
    int64_t flushed_ms = monotonic_ms();
    int64_t refreshed_ms = flushed_ms;
    outcome result = DONE;
    while (result == DONE) {
        result = print_next(job);
        const int64_t now_ms = monotonic_ms();
        if (result == DONE && now_ms - flushed_ms >= FLUSH_MS) {
            result = output_has_reader() ? output_flush() : STOPPED;
            flushed_ms = now_ms;
        }
        if (result == DONE && now_ms - refreshed_ms >= REFRESH_MS) {
            result = check(sks_refresh(job->db));
            refreshed_ms = monotonic_ms();
        }
        if (result == DONE)
            result = interrupt_check();
    }
    return result;
}

static outcome tail(const arguments *given, sks_db *db)
{
    watch job = {.path = given->operands[0], .json = given->flag[FLAG_JSON] != NULL, .db = db};
    if (job.json)
        job.print = given->hex ? print_json_hex : print_json_text;
    else
        job.print = given->hex ? print_hex : print_escaped;
    /* The signals are caught so that the output ends with a whole line. */
    outcome result = interrupt_catch();
    if (result == DONE)
        result = check(sks_batch_create(&job.commit));
    if (result == DONE)
        result = check(sks_feed_create(db, NULL, 0, &job.feed));
    if (result == DONE)
        result = move_to_present(&job);
    if (result == DONE) {
        report("%s: waiting for commits after sequence %" PRIu64, job.path, job.position.sequence);
        result = print_commits(&job);
    }
    sks_feed_destroy(job.feed);
    sks_batch_destroy(job.commit);
    return result;
}

static outcome run_tail(const arguments *given)
{
    return database_run(given, DATABASE_READ, tail);
}

const command tail_command = {
    .name = "tail",
    .usage = "DB [--json]",
    .summary = "print commits as they happen",
    .details = "Prints a line for each write from now on, until Ctrl-C: the commit's sequence\n"
               "number, the operation, and its keys and value. Where commits cannot be shown,\n"
               "as after a bulk load, it prints a gap and goes on from the present.",
    .examples = {"skipstone tail shop.db", "skipstone tail shop.db --json > changes.jsonl"},
    .min_operands = 1,
    .max_operands = 1,
    .flags = FLAG(FLAG_JSON),
    .run = run_tail,
};
