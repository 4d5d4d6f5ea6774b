#include "tests/support/small_disk.h"

#include <errno.h>
#include <ftw.h>

#include "tests/support/support.h"

static struct system small_disk;
static unsigned refusals;
static uint64_t counted_bytes;
static char root[4096];

static int count_file(const char *path, const struct stat *status, int kind, struct FTW *walk)
{
    counted_bytes += kind == FTW_F ? (uint64_t)status->st_size / status->st_nlink : 0;
    return 0;
}

uint64_t disk_used_bytes(void)
{
    counted_bytes = 0;
    assert_int_equal(nftw(root, count_file, 4, FTW_PHYS), 0);
    return counted_bytes;
}

unsigned disk_refusals(void)
{
    return refusals;
}

static uint64_t free_space(int directory, uint64_t probe)
{
    const uint64_t used = disk_used_bytes();
    return used < SMALL_DISK_SIZE ? SMALL_DISK_SIZE - used : 0;
}

static bool is_refused(int fd, uint64_t end)
{
    uint64_t size = 0;
    assert_int_equal(system_native.size(fd, &size), 0);
    if (end <= size || end - size <= free_space(0, 0))
        return false;
    refusals++;
    errno = ENOSPC;
    return true;
}

static ssize_t write_within(int fd, const void *data, size_t size, uint64_t offset)
{
    return is_refused(fd, offset + size) ? -1 : system_native.write(fd, data, size, offset);
}

static int reserve_within(int fd, uint64_t offset, uint64_t size)
{
    return is_refused(fd, offset + size) ? -1 : system_native.reserve(fd, offset, size);
}

static int skip_sync(int fd)
{
    return 0;
}

void shrink_disk(void)
{
    small_disk.free_space = free_space;
    small_disk.write = write_within;
    small_disk.reserve = reserve_within;
}

struct system *take_control_of_disk(bool is_small)
{
    take_control();
    (void)snprintf(root, sizeof root, "%s", scratch("."));
    small_disk = *os;
    small_disk.sync = small_disk.sync_directory = skip_sync;
    if (is_small)
        shrink_disk();
    os = &small_disk;
    refusals = 0;
    return &small_disk;
}
