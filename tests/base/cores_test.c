/* The quota of a cgroup, read from made-up copies of the kernel's files. */
#include "tests/support/support.h"

#include <limits.h>
#include <sys/stat.h>

#include "base/os/linux/cores.h"

static void write_file(const char *name, sks_slice contents)
{
    FILE *file = fopen(scratch(name), "w");
    EXPECT(file != NULL, "cannot create %s", name);
    assert_int_equal(fwrite(contents.data, 1, contents.size, file), contents.size);
    assert_int_equal(fclose(file), 0);
}

static void make_groups(void)
{
    const char *names[] = {"fs", "fs/pod", "fs/pod/box"};
    for (size_t i = 0; i < 3; i++)
        assert_int_equal(mkdir(scratch(names[i]), 0777), 0);
}

static unsigned quota(const char *groups, const char *root, const char *kind)
{
    write_file("groups", sks_text(groups));
    write_file("mounts", text("1 0 8:1 / / rw - ext4 /dev/sda rw\n\n"
                              "2 1 0:9 %s %s rw shared:4 - %s\n",
                              root, scratch("fs"), kind));
    return cores_in_quota(scratch("groups"), scratch("mounts"));
}

static void tightest_quota_on_the_way_up_counts(void **state)
{
    make_groups();
    write_file("fs/pod/box/cpu.max", sks_text("max 100000\n"));
    assert_int_equal(quota("0::/pod/box\n", "/", "cgroup2 none rw"), UINT_MAX);
    write_file("fs/pod/cpu.max", sks_text("250000 100000\n"));
    assert_int_equal(quota("0::/pod/box\n", "/", "cgroup2 none rw"), 3);
    write_file("fs/pod/box/cpu.max", sks_text("1000 100000\n"));
    assert_int_equal(quota("0::/pod/box\n", "/", "cgroup2 none rw"), 1);
    assert_int_equal(quota("0::/\n", "/", "cgroup2 none rw"), UINT_MAX);
}

static void version_1_is_read_where_a_container_mounts_its_own_group(void **state)
{
    make_groups();
    write_file("fs/cpu.cfs_quota_us", sks_text("400000\n"));
    write_file("fs/cpu.cfs_period_us", sks_text("100000\n"));
    const char *groups = "5:cpuset:/other\n4:cpu,cpuacct:/docker/abc\n0::/\n";
    assert_int_equal(quota(groups, "/docker/abc", "cgroup cgroup rw,cpu,cpuacct"), 4);
    assert_int_equal(quota(groups, "/docker/abc", "cgroup cgroup rw,cpuset"), UINT_MAX);
    write_file("fs/cpu.cfs_quota_us", sks_text("-1\n"));
    assert_int_equal(quota(groups, "/docker/abc", "cgroup cgroup rw,cpu,cpuacct"), UINT_MAX);
}

static void missing_or_odd_files_set_no_quota(void **state)
{
    assert_int_equal(cores_in_quota(scratch("none"), scratch("none")), UINT_MAX);
    assert_int_equal(quota("nonsense\n:\n", "/", "cgroup2"), UINT_MAX);
    assert_true(cores_available() >= 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(tightest_quota_on_the_way_up_counts),
        TEST(version_1_is_read_where_a_container_mounts_its_own_group),
        TEST(missing_or_odd_files_set_no_quota),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
