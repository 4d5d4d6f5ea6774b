/* Counts the work of each call, through each handle, after each history at N and at 10 N, and fails
 * where it grows faster than the job needs.
 *
 * SKS_GROWTH_TABLE=1 prints every count, and SKS_GROWTH_ONLY=text tries only the histories with
 * that text in their names.
 */
#include <inttypes.h>
#include <math.h>
#include <sys/resource.h>
#include <sys/statvfs.h>

#include "tests/growth/histories.h"
#include "tests/growth/meter.h"
#include "tests/support/collections.h"

enum { N = 500, REPEATS = 24, DEAR_REPEATS = 3, CALLS_MAX = 64 };

/* What ten times the history may multiply a cost by. Each leaves room for a logarithm more. */
static const double growth_max[] = {
    [LOGARITHMIC] = 2.5, [SAMPLED] = 7, /* from some hundred nodes of a memtable, which at N is half
                                           of them all */
    [LINEAR] = 15,       [WARM_UP] = 15, [N_LOG_N] = 20,
};

/* Allowed on top, since a cost near zero has no useful ratio: a block of a table may be read at one
 * size and not at the other. */
static const double slack[UNITS] = {50, 50, 4096, 512};

/* A warm-up may also make one sorting pass over the entries at the larger size only, as a close
 * does when it finds the memtable worth flushing, or a step of compaction worth its syncs. */
static const double slack_per_entry[UNITS] = {500, 500, 150, 150};

static const char *const unit_names[UNITS] = {"blocks", "blocks under a lock", "bytes read",
                                              "bytes written"};
static const char *const handle_names[HANDLES] = {"database", "read-only", "old snapshot",
                                                  "old transaction", "old iterator"};
static const char *const moment_names[MOMENTS] = {"no old readers", "readers from before",
                                                  "readers from midway"};
static const char *const stage_names[STAGES] = {"written", "flushed", "compacted"};

/* The first call may do work that later ones gain from, so it is kept out of the mean. */
struct cost {
    bool measured;
    struct work first, mean;
};

struct costs {
    struct work history;
    struct cost calls[CALLS_MAX][HANDLES];
};

static unsigned failures;

/* The most that a count of `small` at N may become at 10 N. */
static double allowance(enum need need, enum unit unit, uint64_t small)
{
    const double pass = need == WARM_UP ? 10 * N * slack_per_entry[unit] : 0;
    return (double)small * growth_max[need] + slack[unit] + pass;
}

static enum need need_of(const struct variant *variant, const struct call *call, enum handle handle)
{
    const struct history *history = variant->history;
    return history->excuses != NULL && history->excuses(variant, call, handle) ? LINEAR
                                                                               : call->need;
}

static struct work make_call(const struct call *call, enum handle handle, struct scene *scene,
                             long index)
{
    const struct probe probe = {scene, scene->handles[handle], index, call->relation};
    if (call->prepare != NULL)
        call->prepare(&probe);
    meter_reset();
    call->make(&probe);
    return meter_read();
}

static long repeats_of(const struct call *call, enum need need)
{
    if (call->need != LOGARITHMIC)
        return 1;
    return need != LOGARITHMIC || (call->traits & FLUSHES) != 0 ? DEAR_REPEATS : REPEATS;
}

/* Given the cost at N, it stops once the mean is sure to fail, as a cliff is slow to climb. The
 * mean is then of the calls so far. */
static struct cost measure_call(const struct call *call, enum handle handle, struct scene *scene,
                                enum need need, const struct cost *small)
{
    struct cost cost = {true, .first = make_call(call, handle, scene, scene->old_keys / 2)};
    if ((call->traits & VALIDATES) != 0)
        return (struct cost){true, .mean = cost.first};
    const long repeats = repeats_of(call, need);
    const double total_max =
        small == NULL ? INFINITY
                      : (double)repeats * allowance(need, BLOCKS, small->mean.count[BLOCKS]);
    long made = 0;
    for (; made < repeats && (double)cost.mean.count[BLOCKS] <= total_max; made++) {
        /* The same places at both sizes, as shares of the old keys. */
        const long index = (2 * scatter(made, repeats) + 1) * scene->old_keys / (2 * repeats);
        const struct work work = make_call(call, handle, scene, index);
        for (size_t unit = 0; unit < UNITS; unit++)
            cost.mean.count[unit] += work.count[unit];
    }
    for (size_t unit = 0; unit < UNITS; unit++)
        cost.mean.count[unit] /= made > 0 ? (uint64_t)made : 1;
    return cost;
}

/* Measures at N, or at 10 N if it is given the costs at N. */
static void measure(const struct variant *variant, const struct costs *small, struct costs *costs)
{
    *costs = (struct costs){0};
    for (size_t i = 0; i < call_count;) {
        struct scene scene;
        meter_install();
        scene_open(&scene, small == NULL ? N : 10 * N);
        meter_reset();
        history_play(variant, &scene);
        costs->history = meter_read();
        for (bool spoilt = false; !spoilt && i < call_count; i++) {
            for (enum handle handle = 0; handle < HANDLES; handle++) {
                if ((calls[i].handles >> handle & 1) == 0 || !scene_has(&scene, handle))
                    continue;
                costs->calls[i][handle] =
                    measure_call(&calls[i], handle, &scene, need_of(variant, &calls[i], handle),
                                 small != NULL ? &small->calls[i][handle] : NULL);
            }
            spoilt = (calls[i].traits & SPOILS) != 0;
        }
        scene_close(&scene);
    }
}

static void judge_unit(const char *label, enum need need, enum unit unit, const struct work *small,
                       const struct work *large)
{
    const uint64_t before = small->count[unit], after = large->count[unit];
    const bool fails = (double)after > allowance(need, unit, before);
    failures += fails;
    if (fails || (getenv("SKS_GROWTH_TABLE") != NULL && before + after > 0))
        printf("%s | %s | %s | %" PRIu64 " -> %" PRIu64 " | at most %g times\n",
               fails ? "CLIFF" : "ok", label, unit_names[unit], before, after, growth_max[need]);
}

static void judge_work(const char *label, enum need need, const struct work *small,
                       const struct work *large)
{
    for (enum unit unit = 0; unit < UNITS; unit++)
        if (unit != LOCKED_BLOCKS)
            judge_unit(label, need, unit, small, large);
}

static const char *label_of(const struct variant *variant, enum handle handle, const char *call,
                            const char *remark)
{
    return text("%s | %s | %s | %s | %s%s", variant->history->name, moment_names[variant->moment],
                stage_names[variant->stage], handle_names[handle], call, remark)
        .data;
}

static void judge_call(const struct variant *variant, const struct call *call, enum handle handle,
                       const struct cost *small, const struct cost *large)
{
    const char *label = label_of(variant, handle, call->name, "");
    judge_work(label, need_of(variant, call, handle), &small->mean, &large->mean);
    if ((call->traits & VALIDATES) != 0)
        judge_unit(label, LOGARITHMIC, LOCKED_BLOCKS, &small->mean, &large->mean);
    judge_work(label_of(variant, handle, call->name, " (warm-up)"), WARM_UP, &small->first,
               &large->first);
}

static void try_variant(const struct variant *variant)
{
    static struct costs small, large;
    measure(variant, NULL, &small);
    measure(variant, &small, &large);
    judge_work(label_of(variant, DATABASE, "the history itself", ""), N_LOG_N, &small.history,
               &large.history);
    for (size_t i = 0; i < call_count; i++)
        for (enum handle handle = 0; handle < HANDLES; handle++)
            if (small.calls[i][handle].measured)
                judge_call(variant, &calls[i], handle, &small.calls[i][handle],
                           &large.calls[i][handle]);
}

static void no_cost_grows_faster_than_its_job_needs(void **state)
{
    const char *only = getenv("SKS_GROWTH_ONLY");
    unsigned tried = 0;
    assert_true(call_count <= CALLS_MAX);
    for (const struct history *history = histories; history < histories + history_count; history++)
        for (enum moment moment = 0; moment < MOMENTS; moment++)
            if ((history->moments >> moment & 1) != 0 &&
                (only == NULL || strstr(history->name, only) != NULL))
                for (enum stage stage = 0; stage < STAGES; stage++, tried++)
                    try_variant(&(struct variant){history, moment, stage});
    EXPECT(tried > 0, "no history has SKS_GROWTH_ONLY in its name");
    EXPECT(failures == 0, "%u costs grow too fast from N = %d to 10 N", failures, N);
    EXPECT(only != NULL || collections_take().rewrites > 0, "no history collected any garbage");
}

/* A meter that saw nothing would pass every call. */
static void the_meter_sees_each_unit(void **state)
{
    meter_install();
    meter_reset();
    sks_db *db = open_db(&scene_options);
    put(db, "key", "value");
    OK(sks_flush(db));
    expect_get(db, "key", "value");
    OK(sks_close(db));
    const struct work work = meter_read();
    for (enum unit unit = 0; unit < UNITS; unit++)
        EXPECT(work.count[unit] > 0, "no %s were counted", unit_names[unit]);
    assert_true(work.count[LOCKED_BLOCKS] < work.count[BLOCKS]);
}

/* The counts are the same on any file system, and thousands of syncs are slow on a disk. */
static void prefer_memory_for_files(void)
{
    struct statvfs room;
    if (statvfs("/dev/shm", &room) == 0 && (room.f_flag & ST_RDONLY) == 0 &&
        (uint64_t)room.f_bavail * room.f_frsize >= 256 << 20)
        (void)setenv("TMPDIR", "/dev/shm", 0);
}

/* Without mappings, each handle keeps a descriptor for each table. */
static void allow_many_files(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        (void)setrlimit(RLIMIT_NOFILE, &(struct rlimit){limit.rlim_max, limit.rlim_max});
}

int main(void)
{
    prefer_memory_for_files();
    allow_many_files();
    const struct CMUnitTest tests[] = {
        TEST(the_meter_sees_each_unit),
        TEST(no_cost_grows_faster_than_its_job_needs),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
