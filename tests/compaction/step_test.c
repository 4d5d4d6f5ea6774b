/* Which tables a step gathers. */
#include "tests/support/support.h"

#include "compaction/step.h"

/* The newest table lies over the anchor, and drags in one between them that does not. */
static void merge_that_reaches_too_far_still_takes_a_newer_table(void **state)
{
    static const char *const keys[][2] = {
        {"a", "b"}, {"m", "n"}, {"x", "y"}, {"d", "x"}, {"b", "d"}};
    static const struct table_settings settings;
    static struct table tables[5];
    struct table *all[5];
    for (size_t i = 0; i < 5; i++) {
        tables[i].settings = &settings;
        tables[i].size = 100;
        tables[i].properties = (struct properties){
            .keys = 2, .first = sks_text(keys[i][0]), .last = sks_text(keys[i][1])};
        all[i] = &tables[i];
    }
    struct version *version = calloc(1, sizeof *version + 3 * sizeof(struct run));
    EXPECT(version != NULL, "no memory");
    version->run_count = 3;
    version->runs[0] = (struct run){all, 3};
    version->runs[1] = (struct run){all + 3, 1};
    version->runs[2] = (struct run){all + 4, 1};
    const struct stack stack = stack_measure(version, 0, (struct run){all, 1}, 100);
    struct step step = {0};
    OK(step_reserve(&step, version));
    step_for_stack(&step, version, &stack, 100, false);
    free(version);
    assert_int_equal(step.parts.count, 3);
    assert_int_equal(step.bytes, 500);
    step_free(&step);
}

int main(void)
{
    const struct CMUnitTest tests[] = {TEST(merge_that_reaches_too_far_still_takes_a_newer_table)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
