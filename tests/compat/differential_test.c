/* Skipstone's LevelDB library beside the real one, both loaded into this process. */
#include <dlfcn.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "script.h"

enum { EXIT_SKIPPED = 77 };

static void *ours, *theirs;

static int set_up(void **state)
{
    static struct path root;
    root = scratch_create();
    *state = &root;
    return 0;
}

static int tear_down(void **state)
{
    remove_tree(*state);
    return 0;
}

/* Frees both. */
static void expect_same_answers(char *got, char *expected)
{
    size_t line = 1;
    size_t start = 0;
    size_t at = 0;
    for (; got[at] == expected[at] && got[at] != '\0'; at++) {
        if (got[at] == '\n') {
            line++;
            start = at + 1;
        }
    }
    if (got[at] != expected[at])
        fail_msg("from answer %zu, got\n%.120s\nnot\n%.120s", line, got + start, expected + start);
    assert_true(line > 100);
    free(got);
    free(expected);
}

static void compare_on(const struct script *script, const struct path *root)
{
    const struct path our_path = path_join(root, "ours");
    const struct path their_path = path_join(root, "theirs");
    expect_same_answers(script_run(script, ours, &our_path),
                        script_run(script, theirs, &their_path));
}

static void random_calls_give_the_same_answers(void **state)
{
    compare_on(&(struct script){.seed = 1, .steps = 6000}, *state);
    compare_on(&(struct script){.seed = 2, .steps = 6000, .bloom = true}, *state);
}

static void random_calls_under_a_comparator_give_the_same_answers(void **state)
{
    compare_on(&(struct script){.seed = 3, .steps = 6000, .reversed = true, .bloom = true}, *state);
}

static void leveldb_does_no_harm_to_a_skipstone_directory(void **state)
{
    const struct path path = path_join(*state, "db");
    const struct script fill = {.seed = 4, .steps = 1500};
    const struct script scan = {0};
    free(script_run(&fill, ours, &path));
    char *before = script_run(&scan, ours, &path);
    free(script_run(&scan, theirs, &path));
    expect_same_answers(script_run(&scan, ours, &path), before);
}

static void a_leveldb_directory_is_refused_untouched(void **state)
{
    const struct path path = path_join(*state, "db");
    const struct script fill = {.seed = 5, .steps = 500};
    free(script_run(&fill, theirs, &path));
    struct image image = image_read(&path);
    char *answer = script_run(&fill, ours, &path);
    assert_string_equal(answer, "Invalid argument");
    free(answer);
    image_expect_unchanged(&image, &path);
    assert_int_equal(usage_of(path.text).files, image.count);
    image_free(&image);
}

int main(int argc, char **argv)
{
    ours = argc == 2 ? dlopen(argv[1], RTLD_NOW | RTLD_LOCAL) : NULL;
    if (ours == NULL) {
        print_error("give the path of libskipstone-leveldb.so\n");
        return EXIT_FAILURE;
    }
    theirs = dlopen("libleveldb.so", RTLD_NOW | RTLD_LOCAL);
    if (theirs == NULL)
        return EXIT_SKIPPED;
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(random_calls_give_the_same_answers, set_up, tear_down),
        cmocka_unit_test_setup_teardown(random_calls_under_a_comparator_give_the_same_answers,
                                        set_up, tear_down),
        cmocka_unit_test_setup_teardown(leveldb_does_no_harm_to_a_skipstone_directory, set_up,
                                        tear_down),
        cmocka_unit_test_setup_teardown(a_leveldb_directory_is_refused_untouched, set_up,
                                        tear_down),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
