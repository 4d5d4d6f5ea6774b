/* The picker keeps its bounds, on a model of sizes that needs no files.
 *
 * Keys are integers. A table is a row of spans, and a span says what share of its keys the table
 * holds. Writes are independent, so a merge follows from the shares. The picker and version_apply()
 * are the real ones. The cuts repeat the rules of run_writer.c, flush.c and choose_cuts().
 * Compaction keeps up, one step at a time, and there are no snapshots.
 */
#include "compaction/picker.h"

#include <time.h>

#include "base/hash.h"
#include "compaction/space.h"
#include "tests/support/support.h"
#include "version/run_writer.h"

#define MIB (UINT64_C(1) << 20)

enum {
    PUT_BYTES = 128,
    TOMBSTONE_BYTES = 16,
    MEMTABLE_BYTES = 32 << 20,
    FLUSH_KEYS = MEMTABLE_BYTES / 2 / PUT_BYTES,
    GIB_KEYS = (1 << 30) / PUT_BYTES,
    TABLE_BYTES = 64 << 20,
    /* Three tables are within reach, and five times as much may gather over them. */
    STEP_BYTES_MAX = 3 * TABLE_BYTES * 6,
    BUSY_RUNS_MAX = 16,
};

struct span {
    uint64_t from, to; /* `to` is excluded */
    double puts, tombstones;
};

struct spans {
    ARRAY_FIELDS(struct span);
};

struct fake {
    struct table table;
    uint8_t first[8], last[8];
    size_t count;
    struct span spans[];
};

struct figures {
    uint64_t flushed, compacted, steps, step_bytes, peak_bytes;
    uint64_t rewritten_to; /* the end of the highest keys that a step wrote */
    size_t runs, tables;
    uint64_t picks;
    clock_t pick_time;
};

struct model {
    struct directory directory;
    struct version *version;
    struct figures seen;
};

struct output {
    struct boundaries boundaries;
    uint64_t table_size;
    struct spans spans;
    struct table_array tables;
    double bytes; /* of the spans */
};

#define AT_MOST(value, bound) at_most(#value, (double)(value), (double)(bound))

static void at_most(const char *what, double value, double bound)
{
    if (value > bound)
        fail_msg("%s is %.3f, above %.3f", what, value, bound);
}

/* The logarithm, with straight lines between the whole numbers. */
static double tiers(double ratio, double base)
{
    return ratio < base ? (ratio - 1) / (base - 1) : 1 + tiers(ratio / base, base);
}

static sks_slice encode(uint64_t number, uint8_t bytes[8])
{
    for (int i = 0; i < 8; i++)
        bytes[i] = (uint8_t)(number >> (56 - 8 * i));
    return slice_of(bytes, 8);
}

static const struct fake *fake_of(const struct table *table)
{
    return (const struct fake *)table;
}

static uint64_t first_key(const struct table *table)
{
    return fake_of(table)->spans[0].from;
}

static double bytes_per_key(struct span span)
{
    return span.puts * PUT_BYTES + span.tombstones * TOMBSTONE_BYTES;
}

static void add_span(struct spans *spans, struct span span)
{
    if (span.from == span.to || bytes_per_key(span) == 0)
        return;
    struct span *last = spans->count > 0 ? ARRAY_LAST(spans) : NULL;
    if (last != NULL && last->to == span.from && last->puts == span.puts &&
        last->tombstones == span.tombstones)
        last->to = span.to;
    else
        OK(ARRAY_APPEND(spans, span));
}

/* Lays `newer` over `spans`, and empties it. */
static void overlay(struct spans *spans, struct spans *newer)
{
    const struct spans *sides[2] = {spans, newer};
    size_t next[2] = {0, 0};
    struct spans merged = {0};
    for (uint64_t from = 0;;) {
        struct span here[2] = {{0}, {0}};
        uint64_t to = UINT64_MAX;
        for (size_t side = 0; side < 2; side++) {
            const struct span *items = sides[side]->items;
            const size_t count = sides[side]->count;
            next[side] += next[side] < count && items[next[side]].to <= from;
            if (next[side] == count)
                continue;
            const struct span span = items[next[side]];
            to = MIN(to, span.from > from ? span.from : span.to);
            if (span.from <= from)
                here[side] = span;
        }
        if (to == UINT64_MAX)
            break;
        const double shown = 1 - here[1].puts - here[1].tombstones;
        add_span(&merged, (struct span){from, to, here[1].puts + shown * here[0].puts,
                                        here[1].tombstones + shown * here[0].tombstones});
        from = to;
    }
    ARRAY_FREE(spans);
    *spans = merged;
    newer->count = 0;
}

/* The table keeps a reference of the model's, so no version releases it. */
static void end_table(struct model *model, struct output *output)
{
    if (output->spans.count == 0)
        return;
    struct fake *fake = calloc(1, sizeof *fake + output->spans.count * sizeof(struct span));
    if (fake == NULL)
        abort();
    memcpy(fake->spans, output->spans.items, output->spans.count * sizeof(struct span));
    fake->count = output->spans.count;
    double puts = 0;
    double tombstones = 0;
    for (const struct span *span = fake->spans; span < fake->spans + fake->count; span++) {
        puts += span->puts * (double)(span->to - span->from);
        tombstones += span->tombstones * (double)(span->to - span->from);
    }
    struct table *table = &fake->table;
    table->settings = &model->directory.settings;
    table->number = directory_take_number(&model->directory);
    table->size = MAX((uint64_t)(puts * PUT_BYTES + tombstones * TOMBSTONE_BYTES), 1);
    table->properties.keys = table->properties.revisions = MAX((uint64_t)(puts + tombstones), 1);
    table->properties.tombstones = (uint64_t)tombstones;
    table->properties.first = encode(fake->spans[0].from, fake->first);
    table->properties.last = encode(fake->spans[fake->count - 1].to - 1, fake->last);
    atomic_init(&table->references, 1);
    OK(ARRAY_APPEND(&output->tables, table));
    output->spans.count = 0;
    output->bytes = 0;
}

static bool passes_cut(struct boundaries *boundaries, uint64_t key, uint64_t size)
{
    bool chosen = false;
    size_t passed = 0;
    for (; boundaries->run.count > 0 && first_key(boundaries->run.tables[0]) <= key;
         boundaries->run.tables++, boundaries->run.count--, passed++)
        chosen |= (hash_bytes(boundaries->run.tables[0]->properties.first) & boundaries->mask) == 0;
    return passed > 0 && size >= boundaries->least &&
           (chosen || size >= (passed > 1 ? boundaries->beside_gap : boundaries->anywhere));
}

static void write_span(struct model *model, struct output *output, struct span span)
{
    const double each = bytes_per_key(span);
    while (each > 0 && span.from < span.to) {
        if (passes_cut(&output->boundaries, span.from, (uint64_t)output->bytes) ||
            output->bytes >= (double)output->table_size)
            end_table(model, output);
        struct span piece = span;
        const double room = ((double)output->table_size - output->bytes) / each;
        if (room < (double)(span.to - span.from))
            piece.to = span.from + (uint64_t)room + 1;
        if (output->boundaries.run.count > 0)
            piece.to = MIN(piece.to, first_key(output->boundaries.run.tables[0]));
        add_span(&output->spans, piece);
        output->bytes += each * (double)(piece.to - piece.from);
        span.from = piece.to;
    }
}

static void write_spans(struct model *model, struct output *output, struct spans *spans,
                        bool bottom)
{
    for (size_t i = 0; i < spans->count; i++) {
        struct span span = spans->items[i];
        span.tombstones = bottom ? 0 : span.tombstones;
        write_span(model, output, span);
    }
    end_table(model, output);
    ARRAY_FREE(spans);
}

/* Returns the bytes added. */
static uint64_t apply(struct model *model, struct output *output, struct run removed,
                      const struct extent_array *move_down_outside)
{
    const struct version_edit edit = {removed, run_of(&output->tables),
                                      .move_down_outside = move_down_outside};
    const uint64_t bytes = run_bytes(edit.added);
    struct version *old = model->version;
    OK(version_apply(old, &edit, &model->version));
    version_release(old);
    for (size_t i = 0; i < removed.count; i++)
        free(removed.tables[i]);
    ARRAY_FREE(&output->tables);
    ARRAY_FREE(&output->spans);
    return bytes;
}

static void flush(struct model *model, struct span low, struct span high)
{
    const struct version *version = model->version;
    const uint64_t table_size =
        target_table_size(&(struct space){.directory = &model->directory}, version->bytes);
    struct output output = {.table_size = 2 * table_size};
    if (version->run_count > 0)
        output.boundaries = boundaries_for_pieces(
            version->runs[0], MEMTABLE_BYTES / 2,
            target_piece_size(&(struct space){.directory = &model->directory}, table_size));
    struct spans spans = {0};
    add_span(&spans, low);
    add_span(&spans, high);
    write_spans(model, &output, &spans, version->run_count == 0);
    model->seen.flushed += apply(model, &output, (struct run){0}, NULL);
}

static struct output choose_cuts(const struct step *step, const struct picker_input *input)
{
    struct output output = {.table_size = 2 * input->table_size};
    if (step->kind == STEP_SPLIT) {
        output.boundaries = (struct boundaries){.run = step->boundaries};
    } else if (step->run > 0) {
        output.boundaries = boundaries_for_pieces(run_over(input->version->runs[0], step->extent),
                                                  step->bytes, input->piece_size);
    } else if (step->kind == STEP_MERGE) {
        const struct run floor = step->parts.items[0];
        uint64_t largest = 0;
        for (size_t i = 0; i < floor.count; i++)
            largest = MAX(largest, floor.tables[i]->size);
        output.boundaries = (struct boundaries){floor, .least = input->table_size / 2};
        if (largest > input->table_size)
            output.table_size = MIN(largest / 16 * 9, input->table_size);
    }
    return output;
}

static void run_step(struct model *model, const struct step *step, const struct picker_input *input)
{
    struct output output = choose_cuts(step, input);
    struct spans spans = {0};
    struct spans newer = {0};
    struct table_array removed = {0};
    for (size_t i = 0; i < step->parts.count; i++) {
        const struct run part = step->parts.items[i];
        for (size_t k = 0; k < part.count; k++) {
            const struct fake *fake = fake_of(part.tables[k]);
            OK(ARRAY_EXTEND(&newer, fake->spans, fake->count));
            OK(ARRAY_APPEND(&removed, part.tables[k]));
            model->seen.rewritten_to =
                MAX(model->seen.rewritten_to, fake->spans[fake->count - 1].to);
        }
        overlay(&spans, &newer);
    }
    bool bottom = true;
    for (size_t run = 0; run < step->run; run++)
        bottom &= run_over(model->version->runs[run], step->extent).count == 0;
    write_spans(model, &output, &spans, bottom);
    model->seen.compacted += apply(model, &output, run_of(&removed), input->running_extents);
    model->seen.step_bytes = MAX(model->seen.step_bytes, step->bytes);
    model->seen.steps++;
    ARRAY_FREE(&newer);
    ARRAY_FREE(&removed);
}

/* Returns false if there is nothing to do. */
static bool take_step(struct model *model, bool busy)
{
    const struct directory *directory = &model->directory;
    const struct extent_array running_extents = {0};
    const uint64_t table_size =
        target_table_size(&(struct space){.directory = directory}, model->version->bytes);
    const struct picker_input input = {
        .version = model->version,
        .running_extents = &running_extents,
        .oldest_reader = UINT64_MAX,
        .table_size = table_size,
        .piece_size = target_piece_size(&(struct space){.directory = directory}, table_size),
        .reach = space_reach(&(struct space){.directory = directory}, model->version),
        .allowance = space_allowance(&(struct space){.directory = directory}, model->version),
        .busy = busy};
    struct step step = {0};
    OK(step_reserve(&step, model->version));
    const clock_t start = clock();
    const bool picked = pick_dead_table(&step, &input) || pick_for_shape(&step, &input);
    model->seen.pick_time += clock() - start;
    model->seen.picks++;
    if (picked)
        run_step(model, &step, &input);
    step_free(&step);
    return picked;
}

static void settle(struct model *model, bool busy)
{
    const size_t steps_max = 4 * model->version->all.count + 16;
    for (size_t steps = 0; take_step(model, busy); steps++)
        AT_MOST(steps, steps_max);
    struct figures *seen = &model->seen;
    seen->peak_bytes = MAX(seen->peak_bytes, model->version->bytes);
    seen->runs = MAX(seen->runs, model->version->run_count);
    seen->tables = MAX(seen->tables, model->version->all.count);
}

/* Starts with the keys from 0 on in one run. */
static void begin(struct model *model, uint64_t keys)
{
    *model = (struct model){.directory = {.memtable_size = MEMTABLE_BYTES}};
    struct output output = {.table_size = target_table_size(
                                &(struct space){.directory = &model->directory}, keys * PUT_BYTES)};
    write_span(model, &output, (struct span){0, keys, .puts = 1});
    end_table(model, &output);
    apply(model, &output, (struct run){0}, NULL);
}

static void end(struct model *model)
{
    struct output nothing = {0};
    struct table_array tables = {0};
    const struct run all = model->version->all;
    OK(ARRAY_EXTEND(&tables, all.tables, all.count));
    version_release(model->version);
    model->version = NULL;
    apply(model, &nothing, run_of(&tables), NULL);
    version_release(model->version);
    ARRAY_FREE(&tables);
}

static double write_amplification(const struct model *model)
{
    return 1 + (double)model->seen.compacted / (double)MAX(model->seen.flushed, 1);
}

static void report(const struct model *model, const char *what, uint64_t keys)
{
    const struct figures *seen = &model->seen;
    print_message("%s, %.0f GiB: writes %.2f, space %.3f, %zu runs, %zu tables, %.0f steps of up "
                  "to %.0f MiB, %.2f ms a pick\n",
                  what, (double)keys / GIB_KEYS, write_amplification(model),
                  (double)seen->peak_bytes / (double)(keys * PUT_BYTES), seen->runs, seen->tables,
                  (double)seen->steps, (double)seen->step_bytes / MIB,
                  1000.0 * (double)seen->pick_time / CLOCKS_PER_SEC / (double)MAX(seen->picks, 1));
}

/* Checks the busy time so far, then lets the model come to rest and checks that. */
static void check_bounds(struct model *model, const char *what, uint64_t keys)
{
    const struct figures busy = model->seen;
    const double busy_writes = write_amplification(model);
    const double live = (double)(keys * PUT_BYTES);
    report(model, what, keys);
    model->seen = (struct figures){0};
    settle(model, false);
    model->seen.flushed = keys * PUT_BYTES;
    report(model, "  at rest", keys);
    const struct figures rest = model->seen;

    /* The flush, a rewrite for each sixfold growth, and one byte of the shard for each new one. */
    AT_MOST(busy_writes, 2 + tiers((double)keys / FLUSH_KEYS, 6));
    /* The allowance is half, and writers are slowed from a quarter beyond it. */
    AT_MOST((double)busy.peak_bytes / live, 1 + 0.5 * 1.25);
    AT_MOST(busy.runs, BUSY_RUNS_MAX);
    AT_MOST(busy.step_bytes, STEP_BYTES_MAX);
    AT_MOST((double)rest.peak_bytes / live, 1.25);
    AT_MOST(rest.runs, 1 + tiers((double)keys / FLUSH_KEYS, 5));
    AT_MOST(rest.step_bytes, STEP_BYTES_MAX);
}

static struct span scattered(uint64_t from, uint64_t to, double flush_share)
{
    return (struct span){from, to, .puts = flush_share * FLUSH_KEYS / (double)(to - from)};
}

static void overwrite(struct model *model, uint64_t flushes, struct span low, struct span high)
{
    for (uint64_t i = 0; i < flushes; i++) {
        flush(model, low, high);
        settle(model, true);
    }
}

static void check_uniform(uint64_t keys, uint64_t turnovers)
{
    struct model model;
    begin(&model, keys);
    overwrite(&model, turnovers * keys / FLUSH_KEYS, scattered(0, keys, 1), (struct span){0});
    check_bounds(&model, "uniform", keys);
    end(&model);
}

static void uniform_overwrites_keep_the_bounds(void **state)
{
    check_uniform(GIB_KEYS, 20);
    check_uniform(UINT64_C(4) * GIB_KEYS, 2);
}

/* At this size the tiers reach the most runs before the newer ones have used their allowance. */
static void many_runs_do_not_rewrite_every_shard(void **state)
{
    const uint64_t keys = UINT64_C(16) * GIB_KEYS;
    struct model model;
    begin(&model, keys);
    overwrite(&model, keys / FLUSH_KEYS * 3 / 8, scattered(0, keys, 1), (struct span){0});
    report(&model, "within the allowance", keys);
    AT_MOST(write_amplification(&model), 1 + tiers((double)keys / FLUSH_KEYS, 6));
    AT_MOST(model.seen.runs, BUSY_RUNS_MAX);
    AT_MOST(model.seen.step_bytes, STEP_BYTES_MAX);
    end(&model);
}

static void skewed_overwrites_keep_the_bounds(void **state)
{
    const uint64_t keys = UINT64_C(2) * GIB_KEYS;
    struct model model;
    begin(&model, keys);
    overwrite(&model, 10 * keys / FLUSH_KEYS, scattered(0, keys / 10, 0.9),
              scattered(keys / 10, keys, 0.1));
    check_bounds(&model, "skewed", keys);
    end(&model);
}

static void range_with_no_writes_is_not_rewritten(void **state)
{
    const uint64_t keys = UINT64_C(4) * GIB_KEYS;
    struct model model;
    begin(&model, keys);
    const struct run shards = model.version->runs[0];
    const uint64_t cold = first_key(shards.tables[shards.count / 4]);
    overwrite(&model, 4 * keys / FLUSH_KEYS, scattered(0, cold, 1), (struct span){0});
    AT_MOST(model.seen.rewritten_to, cold);
    check_bounds(&model, "a quarter", keys);
    AT_MOST(model.seen.rewritten_to, cold);
    end(&model);
}

static void ascending_keys_are_hardly_rewritten(void **state)
{
    const uint64_t keys = UINT64_C(4) * GIB_KEYS;
    struct model model;
    begin(&model, FLUSH_KEYS);
    for (uint64_t tail = FLUSH_KEYS; tail < keys; tail += FLUSH_KEYS)
        overwrite(&model, 1, (struct span){tail, tail + FLUSH_KEYS, .puts = 1}, (struct span){0});
    AT_MOST(write_amplification(&model), 2); /* small tables may be joined */
    check_bounds(&model, "ascending", keys);
    end(&model);
}

static void queue_keeps_the_bounds(void **state)
{
    const uint64_t keys = UINT64_C(2) * GIB_KEYS;
    const uint64_t batch = FLUSH_KEYS * PUT_BYTES / (PUT_BYTES + TOMBSTONE_BYTES);
    struct model model;
    begin(&model, keys);
    for (uint64_t head = 0; head < 10 * keys; head += batch)
        overwrite(&model, 1, (struct span){head, head + batch, .tombstones = 1},
                  (struct span){keys + head, keys + head + batch, .puts = 1});
    check_bounds(&model, "queue", keys);
    end(&model);
}

/* Each flush is then a thin film over thousands of shards. */
static void terabyte_gathers_flushes_in_tiers(void **state)
{
    const uint64_t keys = UINT64_C(1024) * GIB_KEYS;
    struct model model;
    begin(&model, keys);
    overwrite(&model, 8, scattered(0, keys, 1), (struct span){0});
    report(&model, "from rest", keys);
    AT_MOST(write_amplification(&model), 1 + tiers(8, 6));
    AT_MOST(model.seen.runs, BUSY_RUNS_MAX);
    AT_MOST(model.seen.step_bytes, STEP_BYTES_MAX);
    end(&model);
}

/* Lays copies of the runs of `tile` side by side. */
static void begin_tiled(struct model *model, const struct version *tile, uint64_t tile_keys,
                        uint64_t copies)
{
    *model = (struct model){.directory = {.memtable_size = MEMTABLE_BYTES}};
    for (const struct run *run = tile->runs; run < tile->runs + tile->run_count; run++) {
        struct output output = {0};
        for (size_t i = 0; i < copies * run->count; i++) {
            const struct fake *fake = fake_of(run->tables[i % run->count]);
            const uint64_t shift = i / run->count * tile_keys;
            for (const struct span *span = fake->spans; span < fake->spans + fake->count; span++)
                add_span(&output.spans, (struct span){span->from + shift, span->to + shift,
                                                      span->puts, span->tombstones});
            end_table(model, &output);
        }
        apply(model, &output, (struct run){0}, NULL);
    }
}

/* Too many flushes lead to the busy state of a terabyte, so it is made of copies of a small one. */
static void busy_terabyte_has_small_steps_and_a_small_manifest(void **state)
{
    enum { COPIES = 256 };
    const uint64_t tile_keys = UINT64_C(4) * GIB_KEYS;
    const uint64_t keys = COPIES * tile_keys;
    struct model tile;
    struct model model;
    begin(&tile, tile_keys);
    overwrite(&tile, tile_keys / FLUSH_KEYS, scattered(0, tile_keys, 1), (struct span){0});
    begin_tiled(&model, tile.version, tile_keys, COPIES);
    end(&tile);
    for (int i = 0; i < 3; i++) {
        flush(&model, scattered(0, keys, 1), (struct span){0});
        (void)take_step(&model, true);
    }
    for (int i = 0; i < 2; i++)
        assert_true(take_step(&model, false));
    model.seen.peak_bytes = model.version->bytes;
    model.seen.runs = model.version->run_count;
    model.seen.tables = model.version->all.count;
    report(&model, "busy", keys);
    AT_MOST(model.seen.step_bytes, STEP_BYTES_MAX);
    /* The manifest is a small part of a step's work: a tenth of the one table that it rewrites. */
    AT_MOST(model.seen.tables * sizeof(struct manifest_table), TABLE_BYTES / 10.0);
    end(&model);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(uniform_overwrites_keep_the_bounds),
        cmocka_unit_test(many_runs_do_not_rewrite_every_shard),
        cmocka_unit_test(skewed_overwrites_keep_the_bounds),
        cmocka_unit_test(range_with_no_writes_is_not_rewritten),
        cmocka_unit_test(ascending_keys_are_hardly_rewritten),
        cmocka_unit_test(queue_keeps_the_bounds),
        cmocka_unit_test(terabyte_gathers_flushes_in_tiers),
        cmocka_unit_test(busy_terabyte_has_small_steps_and_a_small_manifest),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
