/* device IMAGE MOUNT_POINT TRACE SEED
 *
 * Serves the disk of write_cache.h through FUSE, as the file MOUNT_POINT/disk. A loop device over
 * that file turns the file system's cache flushes into fsync() calls.
 *
 * Writing the number N to MOUNT_POINT/power cuts the power after N more writes or flushes, or at
 * once if N is 0. The program prints a line when it is ready, and runs until it is killed. It
 * serves one request at a time, so no flush can complete while it records the cut in the trace. */
#define FUSE_USE_VERSION 31

#include <errno.h>
#include <fuse.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>

#include "harness.h"
#include "trace.h"
#include "write_cache.h"

static struct write_cache cache;
static int trace;
static uint64_t seed;
static uint64_t requests_until_cut = UINT64_MAX;

static bool is_disk(const char *path)
{
    return strcmp(path, "/disk") == 0;
}

static void cut_power(const char *remark)
{
    if (cache.is_cut)
        return;
    trace_append(trace, TRACE_CUT, 0, remark);
    write_cache_cut(&cache, seed);
}

static void count_request(const char *remark)
{
    if (requests_until_cut-- == 0)
        cut_power(remark);
}

static int schedule_cut(const char *data, size_t size)
{
    char text[24] = {0};
    if (size >= sizeof text)
        return -EINVAL;
    memcpy(text, data, size);
    requests_until_cut = parse_number(text);
    if (requests_until_cut == 0)
        cut_power("between requests");
    return (int)size;
}

static int serve_getattr(const char *path, struct stat *status, struct fuse_file_info *file)
{
    if (strcmp(path, "/") == 0)
        *status = (struct stat){.st_mode = S_IFDIR | 0700, .st_nlink = 2};
    else if (is_disk(path) || strcmp(path, "/power") == 0)
        *status = (struct stat){.st_mode = S_IFREG | 0600,
                                .st_nlink = 1,
                                .st_size = is_disk(path) ? (off_t)cache.size : 0};
    else
        return -ENOENT;
    return 0;
}

/* The kernel's page cache must not stand between the loop device and the write cache. */
static int serve_open(const char *path, struct fuse_file_info *file)
{
    file->direct_io = 1;
    return 0;
}

static int serve_read(const char *path, char *data, size_t size, off_t offset,
                      struct fuse_file_info *file)
{
    if (!is_disk(path) || (size_t)offset >= cache.size)
        return 0;
    if (size > cache.size - (size_t)offset)
        size = cache.size - (size_t)offset;
    memcpy(data, cache.contents + offset, size);
    return (int)size;
}

static int serve_write(const char *path, const char *data, size_t size, off_t offset,
                       struct fuse_file_info *file)
{
    if (!is_disk(path))
        return schedule_cut(data, size);
    if ((size_t)offset + size > cache.size)
        return -ENOSPC;
    count_request("before a write");
    write_cache_write(&cache, data, size, (size_t)offset);
    return (int)size;
}

static int serve_fsync(const char *path, int only_data, struct fuse_file_info *file)
{
    count_request("before a flush");
    write_cache_flush(&cache);
    return 0;
}

int main(int argc, char **argv)
{
    static const struct fuse_operations operations = {.getattr = serve_getattr,
                                                      .open = serve_open,
                                                      .read = serve_read,
                                                      .write = serve_write,
                                                      .fsync = serve_fsync};
    errno = EINVAL;
    if (argc != 5)
        harness_fault("usage: device IMAGE MOUNT_POINT TRACE SEED");
    if (prctl(PR_SET_PDEATHSIG, SIGKILL) != 0)
        harness_fault("prctl");
    write_cache_open(&cache, argv[1]);
    trace = trace_open(argv[3]);
    seed = parse_number(argv[4]);

    struct fuse_args arguments = FUSE_ARGS_INIT(1, argv);
    struct fuse *fuse = fuse_new(&arguments, &operations, sizeof operations, NULL);
    if (fuse == NULL || fuse_mount(fuse, argv[2]) != 0)
        harness_fault("cannot mount through FUSE");
    /* The last process of a mount namespace unmounts what is left there. If the test is killed,
     * that must not be this process, which would wait for ever on its own requests. */
    if (unshare(CLONE_NEWNS) != 0)
        harness_fault("unshare");
    if (puts("ready") < 0 || fflush(stdout) != 0)
        harness_fault("cannot write to standard output");
    return fuse_loop(fuse) == 0 ? 0 : EXIT_HARNESS_FAULT;
}
