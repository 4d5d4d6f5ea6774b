/* A quota that nothing reports, faked by replacing the C library's calls in this program. */
#include <fcntl.h>
#include <sys/syscall.h>

#include "base/os/file.h"
#include "base/os/free_space.h"
#include "base/os/mutex.h"
#include "tests/support/support.h"

enum { QUOTA = 3 << 20, PROBE = 8 << 20 };

static atomic_int probing_fd = -1; /* while a probe holds the whole quota */
static atomic_bool awaits_writer, write_was_refused;

static int reserve_within_quota(int fd, int mode, off_t offset, off_t size)
{
    probing_fd = fd;
    if (atomic_exchange(&awaits_writer, false))
        AWAIT(write_was_refused);
    errno = EDQUOT;
    return size <= QUOTA ? 0 : -1;
}

static int reserve_as_posix(int fd, off_t offset, off_t size)
{
    return reserve_within_quota(fd, 0, offset, size) == 0 ? 0 : errno;
}

static int truncate_and_refund(int fd, off_t size)
{
    if (fd == probing_fd)
        probing_fd = -1;
    return (int)syscall(SYS_ftruncate, fd, size);
}

static ssize_t write_within_quota(int fd, const void *data, size_t size, off_t offset)
{
    if (probing_fd < 0)
        return syscall(SYS_pwrite64, fd, data, size, offset);
    write_was_refused = true;
    errno = EDQUOT;
    return -1;
}

/* The header gives these their large-file names where the C library has such. */
int fallocate(int, int, off_t, off_t) __attribute__((alias("reserve_within_quota")));
int posix_fallocate(int, off_t, off_t) __attribute__((alias("reserve_as_posix")));
int ftruncate(int, off_t) __attribute__((alias("truncate_and_refund")));
ssize_t pwrite(int, const void *, size_t, off_t) __attribute__((alias("write_within_quota")));

static void *write_during_probe(void *file)
{
    AWAIT(probing_fd >= 0);
    OK(file_write(file, 0, sks_text("a flush")));
    return NULL;
}

static void a_probe_finds_a_hidden_limit_and_fails_no_write_beside_it(void **state)
{
    struct file file;
    OK(file_create(&file, scratch_folder(), "table"));
    (void)free_space_measure(scratch_folder()->fd, 0);
    assert_int_equal(probing_fd, -1);
    if (free_space_measure(scratch_folder()->fd, PROBE) > QUOTA) { /* This disk is not probed. */
        file_close(&file);
        skip();
    }
    awaits_writer = true;
    pthread_t writer;
    assert_int_equal(pthread_create(&writer, NULL, write_during_probe, &file), 0);
    assert_in_range(free_space_measure(scratch_folder()->fd, PROBE), QUOTA - QUOTA / 16, QUOTA);
    assert_int_equal(pthread_join(writer, NULL), 0);
    assert_true(write_was_refused);
    file_close(&file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(a_probe_finds_a_hidden_limit_and_fails_no_write_beside_it)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
