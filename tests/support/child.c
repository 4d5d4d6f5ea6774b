#include "tests/support/child.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>
#ifdef __linux__
#include <sys/prctl.h>
#endif

#include "base/os/system.h"

pid_t child_start(void (*run)(void *context), void *context)
{
    assert_int_equal(fflush(NULL), 0);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child > 0)
        return child;
    if (run == NULL)
        _exit(0);
    if (setenv("CMOCKA_TEST_ABORT", "1", 1) != 0)
        abort();
#ifdef __linux__
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0)
        abort();
#endif
    run(context);
    _exit(0);
}

bool child_was_killed(pid_t child)
{
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    const bool killed = WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL;
    EXPECT(killed || status == 0, "the child failed with wait status %#x", status);
    return killed;
}

void child_run(void (*run)(void *context), void *context)
{
    assert_false(child_was_killed(child_start(run, context)));
}

void child_expect_alive(pid_t child)
{
    int status = 0;
    EXPECT(waitpid(child, &status, WNOHANG) == 0, "the child ended with wait status %#x", status);
}

void child_kill(pid_t child)
{
    assert_int_equal(kill(child, SIGKILL), 0);
    assert_true(child_was_killed(child));
}

static struct system before;
static _Atomic unsigned changes_left;

static void count_change(void)
{
    if (atomic_fetch_sub(&changes_left, 1) == 1 && kill(getpid(), SIGKILL) != 0)
        abort();
}

static ssize_t counted_write(int fd, const void *data, size_t size, uint64_t offset)
{
    count_change();
    return before.write(fd, data, size, offset);
}

static int counted_truncate(int fd, uint64_t size)
{
    count_change();
    return before.truncate(fd, size);
}

static int counted_rename(int directory, const char *from, const char *to)
{
    count_change();
    return before.rename(directory, from, to);
}

static int counted_link(int source, const char *from, int target, const char *to)
{
    count_change();
    return before.link(source, from, target, to);
}

static int counted_unlink(int directory, const char *name)
{
    count_change();
    return before.unlink(directory, name);
}

void die_at_change(unsigned count)
{
    static struct system counted;
    counted = before = *os;
    counted.write = counted_write;
    counted.truncate = counted_truncate;
    counted.rename = counted_rename;
    counted.link = counted_link;
    counted.unlink = counted_unlink;
    changes_left = count;
    os = &counted;
}

void *shared_memory(size_t size)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    EXPECT(memory != MAP_FAILED, "cannot map shared memory");
    return memory;
}

void set_limit(int resource, uint64_t limit)
{
    struct rlimit limits;
    assert_int_equal(getrlimit(resource, &limits), 0);
    limits.rlim_cur = limit < limits.rlim_max ? limit : limits.rlim_max;
    assert_int_equal(setrlimit(resource, &limits), 0);
}
