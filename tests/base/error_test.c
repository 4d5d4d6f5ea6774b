/* The names of statuses, and the version. */
#include "tests/support/support.h"

static void every_status_has_its_own_name(void **state)
{
    for (sks_status a = SKS_OK; a <= SKS_CLOSED + 1; a++)
        for (sks_status b = SKS_OK; b < a; b++)
            assert_string_not_equal(sks_status_name(a), sks_status_name(b));
}

static void header_and_library_agree_on_the_version(void **state)
{
    const sks_slice start = text("%d.%d.", SKS_VERSION_MAJOR, SKS_VERSION_MINOR);
    assert_memory_equal(sks_version(), start.data, start.size);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_status_has_its_own_name),
        TEST(header_and_library_agree_on_the_version),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
