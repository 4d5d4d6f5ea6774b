/* Runs the fuzz targets without libFuzzer: on their seeds, on changed seeds, and on the inputs in
 * corpus/, each of which once found a fault. */
#include <glob.h>

#include "tests/fuzz/files.h"

static const char *corpus;

/* On a copy of the exact size, so that a read past the end is seen. */
static bool run(const struct target *target, sks_slice input, bool with_database)
{
    uint8_t *copy = malloc(MAX(input.size, 1));
    EXPECT(copy != NULL, "out of memory");
    slice_copy(copy, input);
    const bool sound = target->decode(slice_of(copy, input.size));
    if (with_database)
        target_run_database(target, slice_of(copy, input.size));
    free(copy);
    return sound;
}

static void run_seed(void *target, sks_slice seed)
{
    EXPECT(run(target, seed, true), "a seed is refused: %s", sks_error_message());
}

static void run_changed_seed(void *target, sks_slice seed)
{
    sks_buffer changed = {0};
    size_t refused = 0;
    for (size_t at = 0; at < seed.size; at += 1 + seed.size / 48) {
        OK(buffer_assign(&changed, seed));
        ((uint8_t *)changed.data)[at] ^= (uint8_t)(1U << at % 8);
        refused += !run(target, buffer_slice(&changed), at % 8 == 0);
        refused += !run(target, slice_of(seed.data, at), false);
    }
    assert_true(refused > 0);
    sks_buffer_free(&changed);
}

static void each_seed(seed_taker *take)
{
    targets_prepare();
    for (size_t i = 0; targets[i] != NULL; i++) {
        struct target target = *targets[i];
        target.make_seeds(take, &target);
    }
}

static void seeds_are_sound(void **state)
{
    each_seed(run_seed);
}

static void changed_seeds_are_read_or_refused(void **state)
{
    each_seed(run_changed_seed);
}

static void inputs_that_found_faults_find_none(void **state)
{
    targets_prepare();
    size_t count = 0;
    for (size_t i = 0; targets[i] != NULL; i++) {
        glob_t found = {0};
        const int code = glob(text("%s/%s-*", corpus, targets[i]->name).data, 0, NULL, &found);
        assert_true(code == 0 || code == GLOB_NOMATCH);
        for (size_t k = 0; k < found.gl_pathc; k++, count++) {
            sks_buffer input = {0};
            print_message("%s\n", strrchr(found.gl_pathv[k], '/') + 1);
            append_file(&input, found.gl_pathv[k]);
            run(targets[i], buffer_slice(&input), true);
            sks_buffer_free(&input);
        }
        globfree(&found);
    }
    assert_true(count > 0);
}

int main(int argc, char **argv)
{
    corpus = argc > 1 ? argv[1] : "tests/fuzz/corpus";
    const struct CMUnitTest tests[] = {
        TEST(seeds_are_sound),
        TEST(changed_seeds_are_read_or_refused),
        TEST(inputs_that_found_faults_find_none),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
