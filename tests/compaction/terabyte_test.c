/* Picking and recording a step stay a small part of its work in a database of a terabyte.
 *
 * The tables have sizes and bounds, but no files. The picker, the edit of the version and the
 * manifest's record are the real ones. Their work is counted in comparisons and in bytes. The times
 * are only printed, beside what merging would take at a speed that no disk of that size keeps up.
 */
#include <time.h>

#include "base/os/random.h"
#include "compaction/picker.h"
#include "tests/support/support.h"
#include "version/manifest_codec.h"

enum { SHARDS = 16384, SHARD_BYTES = 64 << 20, ENTRY_BYTES = 128, STEPS = 40 };

static const double MERGED_BYTES_PER_SECOND = 400e6;

struct fake {
    struct table table;
    uint8_t bounds[2][8];
};

static uint64_t comparisons;

static int compare_counting(void *context, sks_slice a, sks_slice b)
{
    comparisons++;
    return slice_compare(a, b);
}

static struct directory directory;
static struct table_array fakes;

static sks_slice key_for(uint64_t number, uint8_t bytes[8])
{
    store_u64(bytes, __builtin_bswap64(number));
    return slice_of(bytes, 8);
}

static struct table *make_table(struct extent extent, uint64_t size)
{
    struct fake *fake = calloc(1, sizeof *fake);
    EXPECT(fake != NULL, "no memory");
    slice_copy(fake->bounds[0], extent.first);
    slice_copy(fake->bounds[1], extent.last);
    struct table *table = &fake->table;
    table->settings = &directory.settings;
    table->number = directory_take_number(&directory);
    table->size = size;
    table->properties = (struct properties){.keys = size / ENTRY_BYTES,
                                            .first = slice_of(fake->bounds[0], 8),
                                            .last = slice_of(fake->bounds[1], 8)};
    table->references = 1; /* This reference keeps versions from freeing the table. */
    OK(ARRAY_APPEND(&fakes, table));
    return table;
}

static void apply(struct version **version, struct version_edit edit)
{
    struct version *old = *version;
    OK(version_apply(old, &edit, version));
    version_release(old);
}

/* Adds a run with one table over each shard. */
static void add_run(struct version **version, uint64_t bytes, uint64_t *random)
{
    const size_t first = fakes.count;
    for (uint64_t shard = 0; shard < SHARDS; shard++) {
        uint8_t keys[2][8];
        make_table((struct extent){key_for(2 * shard, keys[0]), key_for(2 * shard + 1, keys[1])},
                   bytes - random_next(random) % (bytes / 4));
    }
    apply(version, (struct version_edit){.added = run_after(run_of(&fakes), first)});
}

static bool always(void *context, const struct step *step)
{
    return true;
}

static double seconds(void)
{
    return (double)clock() / CLOCKS_PER_SEC;
}

/* Replaces the step's inputs by tables with the bounds of its oldest part, and records the result.
 * Returns the size of the record. */
static size_t record_step(struct version **version, const struct step *step,
                          struct manifest_image *image)
{
    struct table_array removed = {0};
    const struct run floor = step->parts.items[0];
    const size_t first = fakes.count;
    EXPECT(step->kind == STEP_MERGE, "the step is of kind %d", step->kind);
    for (size_t i = 0; i < step->parts.count; i++)
        OK(ARRAY_EXTEND(&removed, step->parts.items[i].tables, step->parts.items[i].count));
    for (size_t i = 0; i < floor.count; i++)
        make_table(table_extent(floor.tables[i]),
                   step->run == 0 ? SHARD_BYTES : step->bytes / floor.count);
    apply(version, (struct version_edit){run_of(&removed), run_after(run_of(&fakes), first),
                                         &(struct extent_array){0}, .scope = &step->extent});
    ARRAY_FREE(&removed);
    struct manifest manifest = {0};
    const size_t size = image->bytes.size;
    OK(version_describe(*version, &manifest));
    OK(manifest_image_add_record(image, &manifest));
    manifest_free(&manifest);
    return image->bytes.size - size;
}

static void take_steps(struct version *version, enum mode mode, const char *what)
{
    const struct space space = {.directory = &directory};
    struct manifest manifest = {.identity = 1};
    struct manifest_image image = {0};
    struct step step = {0};
    OK(version_describe(version, &manifest));
    OK(manifest_image_start(&image, &manifest, ""));
    manifest_free(&manifest);
    uint64_t step_bytes = 0;
    uint64_t record_bytes = 0;
    comparisons = 0;
    const double start = seconds();
    for (size_t turn = 0; turn < STEPS; turn++) {
        const struct picker_input input = {version, &mode_prices[mode],
                                           .sizes = space_sizes(&space, version), .turn = turn,
                                           .may_run = always};
        OK(step_reserve(&step, version));
        assert_true(pick_step(&step, &input));
        assert_in_range(step.bytes, 1, 18 * (uint64_t)SHARD_BYTES);
        step_bytes += step.bytes;
        record_bytes += record_step(&version, &step, &image);
    }
    const double taken = seconds() - start;
    print_message("%s: %zu tables; a step reads %.0f MB, and picking and recording it take %.1f ms "
                  "(%.1f%% of it), %.0f comparisons and %.0f bytes\n",
                  what, version->all.count, (double)step_bytes / STEPS / 1e6, 1e3 * taken / STEPS,
                  100 * taken / ((double)step_bytes / MERGED_BYTES_PER_SECOND),
                  (double)comparisons / STEPS, (double)record_bytes / STEPS);
    /* A merge makes at least one comparison for each entry. */
    assert_in_range(comparisons, 1, step_bytes / ENTRY_BYTES / 10);
    assert_in_range(record_bytes, 1, step_bytes / 1000);
    /* Now and then the whole manifest and its copy are written instead. */
    assert_in_range(2 * image.first_record_end, 1, step_bytes / STEPS / 10);
    step_free(&step);
    manifest_image_free(&image);
    version_release(version);
    for (size_t i = 0; i < fakes.count; i++)
        free(fakes.items[i]);
    ARRAY_FREE(&fakes);
}

static struct version *make_version(unsigned runs, uint64_t piece_bytes)
{
    static const sks_comparator counting = {"counting", compare_counting,
                                            .equal_means_identical = true};
    uint64_t random = 1;
    struct version *version = NULL;
    OK(directory_init(&directory, &(sks_options){.order = &counting}));
    add_run(&version, SHARD_BYTES, &random);
    for (unsigned i = 0; i < runs; i++)
        add_run(&version, piece_bytes, &random);
    return version;
}

static void shards_are_merged_beyond_the_allowance(void **state)
{
    take_steps(make_version(5, SHARD_BYTES / 8), MODE_BUSY, "beyond the allowance");
}

static void newer_runs_are_merged_in_tiers(void **state)
{
    take_steps(make_version(6, 2 << 20), MODE_BUSY, "in tiers");
}

static void shards_are_merged_when_writing_stops(void **state)
{
    take_steps(make_version(2, SHARD_BYTES / 4), MODE_CALM, "calm");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(shards_are_merged_beyond_the_allowance),
        cmocka_unit_test(newer_runs_are_merged_in_tiers),
        cmocka_unit_test(shards_are_merged_when_writing_stops),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
