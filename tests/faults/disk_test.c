/* The simulated disk is as harsh as it says, and no harsher. */
#include <fcntl.h>

#include "base/os/system.h"
#include "tests/faults/fixture.h"

enum { SIZE = 1024, TRIES = 400 };

static uint64_t seed;

static void fill(int fd, uint8_t byte, size_t offset, size_t size)
{
    uint8_t bytes[SIZE];
    assert_int_equal(os->write(fd, memset(bytes, byte, size), size, offset), size);
}

/* A durable file "/file", full of ones. */
static int sync_directory(const char *path)
{
    const int fd = os->open(AT_FDCWD, path, O_RDONLY);
    const int result = os->sync_directory(fd);
    return os->close(fd) | result;
}

static int make_file(void)
{
    const int fd = os->open(AT_FDCWD, "/file", O_RDWR | O_CREAT);
    fill(fd, 1, 0, SIZE);
    assert_int_equal(os->sync(fd), 0);
    assert_int_equal(sync_directory("/"), 0);
    return fd;
}

/* What `observe` gives after many losses of power, as a set of bits. */
static unsigned outcomes(const struct disk *before, unsigned (*observe)(const struct disk *))
{
    unsigned seen = 0;
    for (unsigned i = 0; i < TRIES; i++) {
        struct disk *after = disk_after_power_loss(before, &seed);
        seen |= 1U << observe(after);
        disk_destroy(after);
    }
    return seen;
}

/* The last bytes of the file's two pages, each 0 to 2, as two digits in base 3. */
static unsigned page_ends(const struct disk *after)
{
    const uint8_t *bytes = after->nodes[disk_find(after, "/file").node]->pages.cache.data;
    return 3U * bytes[SIZE / 2 - 1] + bytes[SIZE - 1];
}

static void stores_to_a_mapping_meet_every_fate_until_they_are_synced(void **state)
{
    const int fd = make_file();
    void *mapping = os->map(fd, SIZE, true);
    memset(mapping, 2, SIZE);
    assert_int_equal(outcomes(disk, page_ends), (1U << 9) - 1);
    assert_int_equal(os->sync(fd), 0);
    assert_int_equal(outcomes(disk, page_ends), 1U << (3 * 2 + 2));
    assert_int_equal(os->unmap(mapping, SIZE) | os->close(fd), 0);
}

static void a_kill_keeps_unsynced_writes_but_not_from_a_later_loss_of_power(void **state)
{
    const int fd = make_file();
    fill(fd, 2, 0, SIZE);
    struct disk *killed = disk_after_kill(disk);
    assert_int_equal(page_ends(killed), 3 * 2 + 2);
    assert_int_equal(outcomes(killed, page_ends), (1U << 9) - 1);
    disk_destroy(killed);
    assert_int_equal(os->close(fd), 0);
}

static int fail_all(unsigned call)
{
    return EIO;
}

static void a_second_sync_does_not_write_what_a_failed_one_lost(void **state)
{
    const int fd = make_file();
    unsigned seen = 0;
    for (unsigned i = 0; i < 10; i++) {
        fill(fd, 1, 0, SIZE);
        assert_int_equal(os->sync(fd), 0);
        fill(fd, 2, 0, SIZE);
        mount_disk(disk, fail_all);
        assert_int_equal(os->sync(fd), -1);
        mount_disk(disk, NULL);
        assert_int_equal(os->sync(fd), 0);
        assert_int_equal(page_ends(disk), 3 * 2 + 2);
        seen |= outcomes(disk, page_ends);
    }
    assert_true((seen & 1U << (3 * 1 + 1)) != 0);
    assert_int_equal(os->close(fd), 0);
}

static unsigned names(const struct disk *after)
{
    return (disk_find(after, "/file").node != 0) + 2U * (disk_find(after, "/moved").node != 0) +
           4U * (disk_find(after, "/directory/inner").node != 0);
}

static void names_last_only_once_their_directory_and_its_parent_are_synced(void **state)
{
    assert_int_equal(os->close(make_file()), 0);
    assert_int_equal(
        os->rename(AT_FDCWD, "/file", "/moved") | os->make_directory(AT_FDCWD, "/directory"), 0);
    assert_int_equal(os->link(AT_FDCWD, "/moved", AT_FDCWD, "/directory/inner") |
                         sync_directory("/directory"),
                     0);
    assert_int_equal(outcomes(disk, names), 1U << 1 | 1U << 2 | 1U << 5 | 1U << 6);
    assert_int_equal(sync_directory("/directory/.."), 0);
    assert_int_equal(outcomes(disk, names), 1U << 6);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_DISK(stores_to_a_mapping_meet_every_fate_until_they_are_synced),
        ON_DISK(a_kill_keeps_unsynced_writes_but_not_from_a_later_loss_of_power),
        ON_DISK(a_second_sync_does_not_write_what_a_failed_one_lost),
        ON_DISK(names_last_only_once_their_directory_and_its_parent_are_synced),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
