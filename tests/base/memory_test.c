#include <sys/stat.h>

#include "base/os/linux/huge_pages.h"
#include "tests/support/disk.h"

static void huge_pages_follow_the_settings_of_the_system(void **state)
{
    assert_true(mkdir(scratch("db"), 0700) == 0 && mkdir(path_of("hugepages-2048kB"), 0700) == 0);
    assert_false(huge_pages_are_allowed(scratch("db")));
    write_file("enabled", sks_text("always [madvise] never\n"));
    assert_true(huge_pages_are_allowed(scratch("db")));
    write_file("hugepages-2048kB/enabled", sks_text("always inherit madvise [never]\n"));
    assert_false(huge_pages_are_allowed(scratch("db")));
    write_file("enabled", sks_text("always madvise [never]\n"));
    write_file("hugepages-2048kB/enabled", sks_text("always [inherit] madvise never\n"));
    assert_false(huge_pages_are_allowed(scratch("db")));
    write_file("hugepages-2048kB/enabled", sks_text("[always] inherit madvise never\n"));
    assert_true(huge_pages_are_allowed(scratch("db")));
}

int main(void)
{
    const struct CMUnitTest tests[] = {TEST(huge_pages_follow_the_settings_of_the_system)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
