#include "tests/growth/histories.h"

#include "tests/growth/meter.h"

enum { FEW = 8, KEYS_PER_TABLE = 20, CALM_MS = 10000 };

/* One old key in this many has a large value, in the histories that have any. All of those values
 * then fit into one memtable. */
enum { LARGE_EVERY = 5 };

enum { ALONE = 1 << NEVER, WATCHED = 1 << BEFORE, EITHER = ALONE | WATCHED };
enum { ANY_MOMENT = EITHER | 1 << MIDWAY };

static void put_at(struct scene *scene, long index, long offset, long number)
{
    OK(sks_put(scene->handles[DATABASE], key_at(index, offset), value_of(number), 0));
}

static void delete_between(struct scene *scene, long from, long to)
{
    const sks_range range = keys_between(from, to);
    OK(sks_delete_range(scene->handles[DATABASE], &range, 0));
}

/* ---- Starts ---- */

static void load(struct scene *scene, long count)
{
    sks_loader *loader;
    OK(sks_loader_create(scene->handles[DATABASE], &loader));
    for (long i = 0; i < count; i++)
        OK(sks_loader_put(loader, key_at(i, OLD_KEY), value_of(i)));
    OK(sks_loader_commit(loader));
    sks_loader_destroy(loader);
    scene->old_keys = count;
}

static void in_table(struct scene *scene)
{
    load(scene, scene->n);
}

static void in_memtable(struct scene *scene)
{
    scene->old_keys = scene->n;
    for (long i = 0; i < scene->n; i++)
        put_at(scene, scatter(i, scene->n), OLD_KEY, i);
}

/* With a few of the old keys in the memtable, an old reader cannot ignore it whole. */
static void in_both(struct scene *scene)
{
    in_table(scene);
    for (long i = 0; i < FEW; i++)
        put_at(scene, (2 * i + 1) * scene->n / (2 * FEW), OLD_KEY, i);
}

static void few_keys(struct scene *scene)
{
    load(scene, FEW);
    put_at(scene, FEW / 2, OLD_KEY, 0);
}

/* Compacting each new table alone gathers them into one run, and does not join them. */
static void in_many_tables(struct scene *scene)
{
    sks_db *db = scene->handles[DATABASE];
    const long tables = scene->n / KEYS_PER_TABLE;
    scene->old_keys = tables * KEYS_PER_TABLE;
    for (long first = 0; first < scene->old_keys; first += KEYS_PER_TABLE) {
        for (long i = first; i < first + KEYS_PER_TABLE; i++)
            put_at(scene, i, OLD_KEY, i);
        const sks_range range = keys_between(first, first + KEYS_PER_TABLE);
        OK(sks_compact(db, &range));
    }
    assert_int_equal(stats_of(db).tables, tables);
    meter_reset(); /* that was quadratic, for the reason at lists_tables() */
}

static void with_large_values(struct scene *scene)
{
    sks_db *db = scene->handles[DATABASE];
    scene->old_keys = scene->n;
    for (long i = 0; i < scene->n; i++)
        OK(sks_put(db, key_at(i, OLD_KEY), i % LARGE_EVERY == 0 ? large_value_of(i) : value_of(i),
                   0));
    OK(sks_flush(db));
}

/* ---- Steps ---- */

static void revise(struct scene *scene, long i)
{
    put_at(scene, FEW / 2, OLD_KEY, i);
}

static void revise_and_hold(struct scene *scene, long i)
{
    revise(scene, i);
    OK(sks_snapshot(scene->handles[DATABASE], &scene->snapshots[i]));
}

static void delete_alternate(struct scene *scene, long i)
{
    if (i % 2 == 0)
        OK(sks_delete(scene->handles[DATABASE], key_at(i, OLD_KEY), 0));
}

static void delete_stretch(struct scene *scene, long i)
{
    if (i != scene->n / 2)
        OK(sks_delete(scene->handles[DATABASE], key_at(i, OLD_KEY), 0));
}

static void ranges_disjoint(struct scene *scene, long i)
{
    const long index = scatter(i, scene->n);
    if (index % 2 == 0)
        delete_between(scene, index, index + 1);
}

static void ranges_adjacent(struct scene *scene, long i)
{
    if (i != scene->n / 2)
        delete_between(scene, i, i + 1);
}

static void ranges_growing(struct scene *scene, long i)
{
    delete_between(scene, -1, i);
}

static void ranges_shrinking(struct scene *scene, long i)
{
    delete_between(scene, -1, scene->n - 1 - i);
}

static void ranges_repeated(struct scene *scene, long i)
{
    delete_between(scene, 1, scene->n - 1);
}

static void clear_and_put(struct scene *scene, long i)
{
    if (i > 0)
        return;
    delete_between(scene, 0, scene->n);
    put_at(scene, scene->n / 2, HISTORY_KEY, i);
}

static void overwrite(struct scene *scene, long i)
{
    put_at(scene, scatter(i, scene->n), OLD_KEY, i);
}

/* Nearly all keys are written again. Half of the large values become garbage, so the rest have to
 * be copied. The middle key keeps its large value, so that a call's warm-up loads the index of the
 * value table. */
static void replace_large(struct scene *scene, long i)
{
    sks_db *db = scene->handles[DATABASE];
    const long index = scatter(i, scene->n);
    if (index % (4 * LARGE_EVERY) == LARGE_EVERY)
        OK(sks_delete(db, key_at(index, OLD_KEY), 0));
    else if (index % (2 * LARGE_EVERY) != 0)
        put_at(scene, index, OLD_KEY, i);
}

static void put_among(struct scene *scene, long i)
{
    put_at(scene, scatter(i, scene->n), HISTORY_KEY, i);
}

static void put_after(struct scene *scene, long i)
{
    put_at(scene, scene->n + FEW + i, HISTORY_KEY, i);
}

static void put_before(struct scene *scene, long i)
{
    put_at(scene, -FEW - i, HISTORY_KEY, i);
}

/* The writes of these two lie outside what is read, so no conflict cuts validation short. */
static void read_key(struct scene *scene, long i)
{
    OK(sks_get(scene->handles[TRANSACTION], key_at(i, OLD_KEY), NULL));
    if (i == 0)
        put_after(scene, i);
}

static void read_span(struct scene *scene, long i)
{
    const sks_range range = keys_between(i, i + 1);
    sks_iter *iter;
    OK(sks_iter_create(scene->handles[TRANSACTION], &range, &iter));
    OK(sks_iter_first(iter));
    sks_iter_destroy(iter);
    if (i % FEW == 0)
        delete_between(scene, scene->n + FEW + i, scene->n + FEW + i + 1);
}

/* ---- Excuses ---- */

static bool sees_the_steps(const struct variant *variant, enum handle handle)
{
    return handle < SNAPSHOT || variant->moment == MIDWAY;
}

/* Each tombstone that a reader sees may be the newest over some keys, so a move to the next live
 * key passes them all. That lasts until a compaction drops them, which an older reader prevents. */
static bool passes_tombstones(const struct variant *variant, const struct call *call,
                              enum handle handle)
{
    return (call->traits & UNBOUNDED) != 0 && sees_the_steps(variant, handle) &&
           (variant->stage != COMPACTED || variant->moment != NEVER);
}

/* A memtable is in the order of keys, so the one entry that is newer than the range tombstone can
 * be found only among those that it hides. The flush drops them. */
static bool passes_hidden_entries(const struct variant *variant, const struct call *call,
                                  enum handle handle)
{
    return (call->traits & UNBOUNDED) != 0 && variant->stage == WRITTEN;
}

/* A flush must learn of every snapshot, to keep what each one sees. And the revisions that it keeps
 * of one key share a block, which every read there pays for: a limit that docs/performance.md
 * states. */
static bool keeps_revisions(const struct variant *variant, const struct call *call,
                            enum handle handle)
{
    return (call->traits & FLUSHES) != 0 || variant->stage != WRITTEN;
}

/* A flush replaces the manifest whole, so that it cannot grow with history, and the manifest names
 * every table. */
static bool lists_tables(const struct variant *variant, const struct call *call, enum handle handle)
{
    return (call->traits & (FLUSHES | SUMS_TABLES)) != 0 && variant->stage != COMPACTED;
}

/* Any one of the reads may conflict, so a commit may check them all. */
static bool checks_reads(const struct variant *variant, const struct call *call, enum handle handle)
{
    return (call->traits & VALIDATES) != 0;
}

const struct history histories[] = {
    {"large memtable", in_memtable, NULL, ALONE, NULL},
    {"many tables", in_many_tables, NULL, ALONE, lists_tables},
    {"revisions of a key", few_keys, revise, ANY_MOMENT, NULL},
    {"revisions with a snapshot each", few_keys, revise_and_hold, WATCHED, keeps_revisions},
    {"alternate tombstones", in_both, delete_alternate, EITHER, NULL},
    {"stretch of tombstones", in_both, delete_stretch, EITHER, passes_tombstones},
    {"disjoint ranges", in_both, ranges_disjoint, ANY_MOMENT, NULL},
    {"adjacent ranges", in_both, ranges_adjacent, EITHER, passes_tombstones},
    {"growing ranges", in_both, ranges_growing, ANY_MOMENT, NULL},
    {"shrinking ranges", in_both, ranges_shrinking, ANY_MOMENT, passes_tombstones},
    {"repeated range", in_both, ranges_repeated, ANY_MOMENT, NULL},
    {"range over a memtable", in_memtable, clear_and_put, ALONE, passes_hidden_entries},
    {"overwrites", in_both, overwrite, WATCHED, NULL},
    {"puts among, in a new memtable", in_table, put_among, WATCHED, NULL},
    {"puts among", in_both, put_among, WATCHED, NULL},
    {"puts after, in a new memtable", in_table, put_after, WATCHED, NULL},
    {"puts after", in_both, put_after, WATCHED, NULL},
    {"puts before, in a new memtable", in_table, put_before, WATCHED, NULL},
    {"puts before", in_both, put_before, WATCHED, NULL},
    {"large values", with_large_values, replace_large, EITHER, NULL},
    {"read set of keys", in_table, read_key, WATCHED, checks_reads},
    {"read set of spans", in_table, read_span, WATCHED, checks_reads},
};

const size_t history_count = sizeof histories / sizeof *histories;

void history_play(const struct variant *variant, struct scene *scene)
{
    const struct history *history = variant->history;
    const long moments[] = {[NEVER] = -1, [BEFORE] = 0, [MIDWAY] = scene->n / 2};
    history->start(scene);
    for (long i = 0; history->step != NULL && i < scene->n; i++) {
        if (i == moments[variant->moment])
            scene_add_old_readers(scene);
        history->step(scene, i);
    }
    sks_db *db = scene->handles[DATABASE];
    if (variant->stage >= FLUSHED)
        OK(sks_flush(db));
    if (variant->stage == COMPACTED) {
        advance_clock(CALM_MS);
        run_background_jobs(db);
        OK(sks_compact(db, NULL));
        run_background_jobs(db);
    }
    scene->handles[READ_ONLY] = open_read_only();
}
