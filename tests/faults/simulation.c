#include "tests/faults/simulation.h"

#include "base/os/random.h"
#include "base/os/system.h"
#include "tests/faults/aftermath.h"
#include "tests/faults/chance.h"
#include "tests/faults/harm.h"
#include "tests/faults/heap.h"
#include "tests/faults/mount.h"
#include "tests/faults/scheduler.h"
#include "tests/faults/verdict.h"
#include "tests/faults/workload.h"
#include "tests/support/forced_coding.h"
#include "tests/support/records.h"
#include "version/superversion.h"

enum {
    STEPS_MAX = 1024,
    FULL_STEPS = 3, /* for which a disk stays full */
    STEPS_AFTER_FAULT = 6,
    RESUME_MS = 2000, /* after which a fault that has passed may cause no more errors */
};

/* One runs at a time: interceptors have no context. */
static struct {
    struct scenario scenario;
    struct tally *tally;
    struct workload workload;
    struct inquiry inquiry;
    struct disk *disk;
    uint64_t random; /* apart from the workload's, which a fault then leaves as it was */
    unsigned step;
    bool has_value_tables; /* when the database was last open */

    uint64_t chances; /* for the fault to strike, so far */
    bool struck;
    unsigned struck_step;
    int no_space; /* the error of a full disk while it lasts, or 0 */

    struct crash *crashes; /* of this step, to be examined after it */
    size_t crash_count;
    /* The run goes on from a crash at this many crash points from now, unless that is 0. */
    unsigned doom;
    struct crash successor;
} run;

static bool has_many_large_values(void)
{
    return run.scenario.seed > 0 && run.scenario.seed % LARGE_SEED == 0;
}

static struct crash capture(bool killed, uint64_t *random)
{
    return crash_now(run.disk, killed, &run.workload.history, &run.workload.situation, random);
}

static void add_crash(bool killed)
{
    const struct crash crash = capture(killed, &run.inquiry.random);
    HEAP_PUSH(run.crashes, run.crash_count, crash);
}

static void crash_here(void)
{
    if (run.doom > 0 && --run.doom == 0)
        run.successor = capture(one_in(&run.random, 2), &run.random);
    const bool always =
        run.scenario.trouble == TROUBLE_CRASHES || run.scenario.trouble == TROUBLE_SMALL_DISK;
    const bool combined = run.struck && run.scenario.trouble == TROUBLE_ERROR_THEN_CRASHES;
    if (always || combined || (run.struck && one_in(&run.inquiry.random, 24)))
        add_crash(false);
    if (combined || ((always || run.struck) && one_in(&run.inquiry.random, always ? 4 : 96)))
        add_crash(true);
}

static bool strikes(enum trouble trouble)
{
    if (run.scenario.trouble != trouble || ++run.chances != run.scenario.nth)
        return false;
    run.struck = true;
    run.struck_step = run.step;
    run.tally->faults++;
    run.workload.writes_excused = true;
    run.workload.reads_excused = trouble != TROUBLE_FULL_DISK;
    return true;
}

static bool refuse_allocation(void)
{
    return strikes(TROUBLE_NO_MEMORY);
}

static int disturb(unsigned call)
{
    if ((call & CALL_INTERRUPTIBLE) == 0 || !one_in(&run.random, 3))
        return 0;
    run.tally->faults++;
    return one_in(&run.random, 2) ? EINTR : FAULT_SHORT;
}

static int fill_disk(unsigned call)
{
    static const int errors[] = {ENOSPC, EDQUOT, EFBIG};
    if ((call & CALL_TAKES_SPACE) == 0)
        return 0;
    if (!strikes(TROUBLE_FULL_DISK))
        return run.no_space;
    run.no_space = errors[run.scenario.nth % 3];
    return (call & CALL_WRITES) != 0 ? FAULT_SHORT : run.no_space;
}

static int intercept(unsigned call)
{
    run.tally->calls++;
    run.tally->digest = run.tally->digest * 31 + call + run.workload.history.count;
    run.tally->reserved_ahead += (call & CALL_RESERVES) != 0 && workload_is_tidying();
    if ((call & CALL_CHANGES) != 0)
        crash_here();
    if (run.scenario.trouble == TROUBLE_SIGNALS)
        return disturb(call);
    if (run.scenario.trouble == TROUBLE_OUTAGE)
        return strikes(TROUBLE_OUTAGE) || run.workload.reads_excused ? EIO : 0;
    if ((call & CALL_CHANGES) != 0 && strikes(TROUBLE_ERROR_THEN_CRASHES))
        return EIO;
    return strikes(TROUBLE_IO_ERROR) ? EIO : fill_disk(call);
}

static void examine_crashes(void)
{
    const uint64_t heights = thread_random_state;
    run.inquiry.options = run.workload.options;
    for (size_t i = 0; i < run.crash_count; i++) {
        if (verdict() == NULL)
            aftermath_examine(&run.inquiry, &run.crashes[i]);
        else
            disk_destroy(run.crashes[i].disk);
    }
    run.crash_count = 0;
    thread_random_state = heights;
    mount_disk(run.disk, NULL);
}

/* Makes a crash of the last step the one that happened. */
static void succeed(void)
{
    struct workload *workload = &run.workload;
    workload_abandon(workload);
    disk_destroy(run.disk);
    run.disk = run.successor.disk;
    run.successor.disk = NULL;
    workload->history.returned = run.successor.floor;
    workload->history.durable = run.successor.durable;
    workload->situation = run.successor.situation;
    workload->situation.backup = BACKUP_NONE;
    mount_disk(run.disk, NULL);
}

static void let_fault_pass(void)
{
    if (run.step >= run.struck_step + FULL_STEPS)
        run.no_space = 0;
    if (run.workload.writes_excused && run.no_space == 0) {
        run.workload.writes_excused = run.workload.reads_excused = false;
        advance_clock(RESUME_MS);
    }
}

static void count_collections(void)
{
    const struct collections steps = collections_take();
    run.tally->collections.drops += steps.drops;
    run.tally->collections.rewrites += steps.rewrites;
    run.tally->collections.joins += steps.joins;
}

static void take(const struct action *step, bool may_crash)
{
    static const char *const troubles[] = {"crashes",           "signals",
                                           "I/O error at call", "outage from call",
                                           "full disk at call", "no memory at allocation",
                                           "small disk",        "error and crashes at change"};
    verdict_locate("seed %" PRIu64 ", %s %" PRIu64 ", step %u (%s)", run.scenario.seed,
                   troubles[run.scenario.trouble], run.scenario.nth, ++run.step, step->name);
    run.doom = may_crash && one_in(&run.random, 6) ? 1 + below(&run.random, 24) : 0;
    mount_disk(run.disk, intercept);
    heap_refuses = refuse_allocation;
    if (run.scenario.trouble == TROUBLE_SMALL_DISK && one_in(&run.random, 2)) {
        mount_capacity = mount_used_bytes() + 1 +
                         below(&run.random, has_many_large_values() ? 256 << 10 : 32 << 10);
        run.workload.writes_excused = true;
        run.tally->faults++;
    }
    (void)collections_take();
    step->take(&run.workload);
    count_collections();
    mount_capacity = 0;
    heap_refuses = NULL;
    run.doom = MIN(run.doom, 1);
    crash_here();
    if (run.workload.db != NULL) {
        const struct table_summary summary = summarize_tables(run.workload.db);
        run.tally->coded_tables += summary.loaded_codebooks;
        run.has_value_tables = summary.value_tables > 0;
    }
    workload_judge_sightings(&run.workload);
    examine_crashes();
    if (run.successor.disk != NULL)
        succeed();
    let_fault_pass();
}

static void open_if_closed(bool may_crash)
{
    while (run.workload.db == NULL && verdict() == NULL)
        take(&workload_open, may_crash);
}

/* After a clean close, a repair must bring everything back. */
static void perhaps_lose_manifest(void)
{
    struct workload *workload = &run.workload;
    if (!workload->closed_cleanly || !disk_holds_data(run.disk) ||
        !(has_many_large_values() || one_in(&run.random, 3)))
        return;
    if (disk_has_leftovers(run.disk)) {
        if (!run.struck && run.scenario.trouble != TROUBLE_SMALL_DISK)
            verdict_fail("a clean close left files behind that are not in use");
        return;
    }
    disk_lose_file(run.disk, MANIFEST_PATH);
    if (one_in(&run.random, 2)) {
        disk_lose_file(run.disk, MANIFEST_COPY_PATH);
        run.tally->value_repairs += run.has_value_tables;
    }
    workload->situation.manifest_lost = true;
}

/* One step of each kind and the scenario's further ones, shuffled. */
static size_t deal(const struct action *steps[STEPS_MAX])
{
    unsigned total = 0;
    size_t count = 0;
    for (; count < workload_step_count; count++) {
        steps[count] = &workload_steps[count];
        total += steps[count]->weight;
    }
    for (; count < MIN(workload_step_count + run.scenario.steps, STEPS_MAX); count++) {
        steps[count] = workload_steps;
        for (unsigned lot = below(&run.random, total); lot >= steps[count]->weight; steps[count]++)
            lot -= steps[count]->weight;
    }
    if (has_many_large_values() && count < STEPS_MAX)
        steps[count++] = &workload_small_value_tables;
    for (size_t i = 1; i < count; i++) {
        const size_t other = below(&run.random, i + 1);
        const struct action *moved = steps[other];
        steps[other] = steps[i];
        steps[i] = moved;
    }
    return count;
}

static void work(void)
{
    const struct action *steps[STEPS_MAX];
    const size_t count = deal(steps);
    for (size_t i = 0; i < count; i++) {
        const bool combined = run.struck && run.scenario.trouble == TROUBLE_ERROR_THEN_CRASHES;
        if (run.struck && run.step >= run.struck_step + (combined ? 1 : STEPS_AFTER_FAULT))
            break;
        open_if_closed(true);
        if (verdict() != NULL)
            return;
        take(combined ? &workload_batch : steps[i], true);
        perhaps_lose_manifest();
    }
    open_if_closed(false);
    if (verdict() == NULL)
        take(&workload_close, false);
    add_crash(false);
    examine_crashes();
}

static void set_up(void)
{
    uint64_t seed = run.scenario.seed;
    uint64_t *random = &run.random;
    *random = random_next(&seed);
    thread_random_state = random_next(&seed) | 1;
    run.disk = disk_create(random_next(&seed));
    run.disk->no_links = one_in(random, 3);
    run.disk->no_reservations = one_in(random, 8);
    run.workload = (struct workload){.random = random_next(&seed), .promised = crash_here};
    /* From 1 MiB on, a memtable is mapped and not allocated. */
    run.workload.options.memtable_size = one_in(random, 8) ? 1 << 20 : 4096U << below(random, 3);
    const bool is_coded = run.scenario.seed % CODED_SEED == 0;
    force_coding(is_coded);
    run.workload.values = is_coded ? FIRST_CODABLE_VALUE : 0;
    if (has_many_large_values()) {
        run.workload.values |= OFTEN_LARGE_VALUE;
        /* A value table can be partly garbage only if its memtable held several large values. */
        run.workload.options.memtable_size = 64U << (10 + below(random, 2));
    }
    run.workload.options.no_compression = one_in(random, 4) && !is_coded;
    run.workload.options.kept_log_size = one_in(random, 2) ? 64U << (6 + below(random, 10)) : 0;
    run.workload.syncs_succeed = run.scenario.trouble == TROUBLE_CRASHES;
    history_init(&run.workload.history);
    run.inquiry = (struct inquiry){.history = &run.workload.history,
                                   .random = random_next(&seed) + run.scenario.nth,
                                   .rarity = run.scenario.trouble == TROUBLE_CRASHES ? 12 : 40};
    mount_install();
    mount_disk(run.disk, NULL);
}

/* On a thread of its own, whose exit frees what the library keeps for it. */
static void *perform(void *unused)
{
    scheduler_keep_to_one_core();
    if (reader_if_free() == NULL)
        verdict_abort("no memory for a thread's record");
    set_up();
    work();
    workload_abandon(&run.workload);
    disk_destroy(run.disk);
    history_free(&run.workload.history);
    heap_free(run.crashes);
    run.tally->crash_points += run.inquiry.crash_points;
    force_coding(false);
    os = &system_native;
    return NULL;
}

/* Threads' records are kept for good. */
static int64_t held_by_databases(void)
{
    return heap_held() - (int64_t)thread_record_count();
}

const char *simulate(const struct scenario *scenario, struct tally *tally)
{
    memset(&run, 0, sizeof run);
    run.scenario = *scenario;
    run.tally = tally;
    verdict_reset();
    const int64_t held = held_by_databases();
    pthread_t thread;
    if (start_with_large_stack(&thread, perform, NULL) != 0 || pthread_join(thread, NULL) != 0)
        verdict_abort("cannot run a thread");
    if (held_by_databases() != held)
        verdict_fail("memory was leaked");
    return verdict();
}

const char *simulate_each(struct scenario scenario, unsigned stride, struct tally *tally)
{
    while (simulate(&scenario, tally) == NULL && run.struck)
        scenario.nth += stride;
    return verdict();
}
