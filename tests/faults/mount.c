#include "tests/faults/mount.h"

#include <fcntl.h>

#include "base/bytes.h"
#include "base/os/random.h"
#include "base/os/system.h"
#include "tests/faults/chance.h"
#include "tests/faults/heap.h"
#include "tests/faults/scheduler.h"
#include "tests/faults/verdict.h"
#include "tests/support/support.h"

/* Far from the real ones, so that a call which goes past the table fails. */
enum { FIRST_DESCRIPTOR = 1 << 20 };

uint64_t mount_capacity;

enum { CALL_ADDS = CALL_CHANGES | CALL_TAKES_SPACE };

static struct disk *disk;
static interceptor *interception;

/* Syncs take time, so that writers wait for each other before the next. */
static uint64_t (*stopped_clock)(void);
static uint64_t syncing_ns;

static uint64_t read_clock(void)
{
    return stopped_clock() + syncing_ns;
}

/* One series for all disks, since a crash's disk has the files of another. */
static uint64_t identities;

static uint64_t draw_identity(void)
{
    return random_next(&identities) | 1;
}

static int refuse(int code)
{
    errno = code;
    return -1;
}

/* Whether the call is to fail, with `errno` set. */
static bool fails(unsigned call)
{
    scheduler_step();
    const int fault = interception != NULL ? interception(call) : 0;
    errno = fault;
    return fault > 0;
}

/* The same for a call that moves `size` bytes, which may become fewer. */
static bool transfer_fails(unsigned call, size_t *size)
{
    if (fails(call | CALL_INTERRUPTIBLE))
        return true;
    if (errno == FAULT_SHORT && *size > 1)
        *size = 1 + below(&disk->random, *size - 1);
    return false;
}

static size_t index_of(int fd)
{
    const size_t slot = (size_t)fd - FIRST_DESCRIPTOR;
    if (slot >= DISK_DESCRIPTORS || disk->descriptors[slot] == 0)
        verdict_abort("a descriptor that is not open was used");
    return disk->descriptors[slot];
}

static struct node *node_of(int fd)
{
    return disk->nodes[index_of(fd)];
}

static struct entry find(int directory, const char *name)
{
    return directory == AT_FDCWD ? disk_find(disk, name)
                                 : disk_find_from(disk, index_of(directory), name);
}

static int open_file(int directory, const char *name, int flags)
{
    if (fails(CALL_INTERRUPTIBLE | ((flags & O_CREAT) != 0 ? CALL_ADDS : 0)))
        return -1;
    struct entry entry = find(directory, name);
    if (entry.node != 0 && (flags & O_EXCL) != 0)
        return refuse(EEXIST);
    if (entry.directory == 0 || (entry.node == 0 && (flags & O_CREAT) == 0))
        return refuse(ENOENT);
    if (entry.node == 0)
        disk_add(disk, &entry, false);
    for (int slot = 0; slot < DISK_DESCRIPTORS; slot++) {
        if (disk->descriptors[slot] == 0) {
            disk->descriptors[slot] = entry.node;
            disk->handles++;
            return FIRST_DESCRIPTOR + slot;
        }
    }
    return refuse(EMFILE);
}

static int unlock_file(int fd)
{
    if (node_of(fd)->locked_by == fd)
        node_of(fd)->locked_by = 0;
    return 0;
}

/* Linux gives up the descriptor even when it reports an error. */
static int close_file(int fd)
{
    const bool failed = fails(0);
    unlock_file(fd);
    disk->descriptors[fd - FIRST_DESCRIPTOR] = 0;
    disk->handles--;
    return failed ? -1 : 0;
}

static int lock_file(int fd)
{
    if (fails(0))
        return -1;
    if (node_of(fd)->locked_by != 0)
        return refuse(EWOULDBLOCK);
    node_of(fd)->locked_by = fd;
    return 0;
}

/* The lock has no effect, as across a network, so that readers meet recycled logs. */
static int lock_shared(int fd)
{
    return 0;
}

static ssize_t read_file(int fd, void *data, size_t size, uint64_t offset)
{
    const struct contents *cache = &node_of(fd)->pages.cache;
    size = MIN(size, cache->size - MIN(offset, cache->size));
    if (transfer_fails(CALL_READS, &size))
        return -1;
    size = MIN(size, cache->size - MIN(offset, cache->size)); /* another thread may have run */
    if (size > 0)
        memcpy(data, cache->data + offset, size);
    return (ssize_t)size;
}

static int locate_file(int fd, struct whereabouts *whereabouts)
{
    *whereabouts = (struct whereabouts){.device = (uintptr_t)disk};
    for (size_t i = 0; i < disk->visible.count; i++)
        whereabouts->links += disk->visible.items[i].node == index_of(fd);
    return 0;
}

uint64_t mount_used_bytes(void)
{
    uint64_t used = 0;
    for (size_t i = 0; i < disk->visible.count; i++)
        used += disk->nodes[disk->visible.items[i].node]->pages.cache.size;
    return used;
}

static uint64_t free_space(int directory, uint64_t probe)
{
    return mount_capacity == 0 ? UINT64_MAX
                               : mount_capacity - MIN(mount_used_bytes(), mount_capacity);
}

/* The space of a removed file is free at once. */
static void settle_space(int directory)
{
}

static bool lacks_space(const struct pages *pages, uint64_t end)
{
    return end > pages->cache.size && end - pages->cache.size > free_space(0, 0);
}

static ssize_t write_file(int fd, const void *data, size_t size, uint64_t offset)
{
    if (transfer_fails(CALL_ADDS | CALL_WRITES, &size))
        return -1;
    struct pages *pages = &node_of(fd)->pages;
    if (lacks_space(pages, offset + size))
        return refuse(ENOSPC);
    pages_resize(pages, MAX(pages->cache.size, offset + size));
    if (size > 0)
        memcpy(pages->cache.data + offset, data, size);
    return (ssize_t)size;
}

static int measure_file(int fd, uint64_t *size)
{
    if (fails(0))
        return -1;
    *size = node_of(fd)->pages.cache.size;
    return 0;
}

static int truncate_file(int fd, uint64_t size)
{
    if (fails(CALL_CHANGES | CALL_INTERRUPTIBLE))
        return -1;
    pages_resize(&node_of(fd)->pages, size);
    return 0;
}

static int reserve_blocks(int fd, uint64_t offset, uint64_t size)
{
    if (fails(CALL_ADDS | CALL_INTERRUPTIBLE | CALL_RESERVES))
        return -1;
    if (disk->no_reservations)
        return refuse(EOPNOTSUPP);
    struct pages *pages = &node_of(fd)->pages;
    if (lacks_space(pages, offset + size))
        return refuse(ENOSPC);
    pages_resize(pages, MAX(pages->cache.size, offset + size));
    return 0;
}

static bool reservations_hold(int fd)
{
    return !fails(0);
}

/* Any dirty page may be written at any time, so the hint adds nothing. */
static void start_writeback(int fd, uint64_t offset, uint64_t size)
{
}

static int sync_file(int fd)
{
    if (!fails(CALL_ADDS | CALL_INTERRUPTIBLE)) {
        pages_sync(&node_of(fd)->pages);
        syncing_ns += 1000;
        scheduler_step(); /* what is written from here on has missed this sync */
        return 0;
    }
    const int code = errno;
    if (code != EINTR)
        pages_fail_sync(&node_of(fd)->pages, &disk->random);
    return refuse(code);
}

static int sync_head(int fd, size_t size)
{
    if (fails(CALL_ADDS))
        return -1;
    pages_sync_head(&node_of(fd)->pages, size);
    return 0;
}

static int sync_directory(int directory)
{
    if (fails(CALL_ADDS | CALL_INTERRUPTIBLE))
        return -1;
    disk_sync_directory(disk, index_of(directory));
    return 0;
}

static int check_name(int directory, const char *name, int fd)
{
    if (fails(0))
        return -1;
    return find(directory, name).node == index_of(fd) ? 0 : refuse(ENOENT);
}

static ssize_t read_mapped(const void *address, void *data, size_t size)
{
    if (transfer_fails(CALL_READS, &size))
        return -1;
    memcpy(data, address, size);
    return (ssize_t)size;
}

static void *map_file(int fd, size_t size, bool writable)
{
    if (fails(0))
        return NULL;
    disk->handles++;
    return pages_map(&node_of(fd)->pages, size, writable);
}

static int unmap_file(void *address, size_t size)
{
    for (size_t i = disk->node_count; i-- > 0;) {
        struct node *node = disk->nodes[i];
        if (node != NULL && node->pages.mappings > 0 && node->pages.cache.data == address) {
            node->pages.mappings--;
            disk->handles--;
            return 0;
        }
    }
    verdict_abort("an address that is not mapped was unmapped");
}

static int give_name(int from_directory, const char *from, int to_directory, const char *to,
                     bool moves)
{
    if (fails(CALL_ADDS))
        return -1;
    const struct entry source = find(from_directory, from);
    struct entry target = find(to_directory, to);
    if (source.node == 0 || target.directory == 0)
        return refuse(ENOENT);
    if (!moves && target.node != 0)
        return refuse(EEXIST);
    if (moves ? source.directory != target.directory : disk->no_links)
        return refuse(EXDEV);
    target.node = source.node;
    disk_rename(disk, moves ? &source : NULL, &target);
    return 0;
}

static int rename_file(int directory, const char *from, const char *to)
{
    return give_name(directory, from, directory, to, true);
}

static int link_file(int source, const char *from, int target, const char *to)
{
    return give_name(source, from, target, to, false);
}

static int remove_name(int directory, const char *name)
{
    if (fails(CALL_CHANGES))
        return -1;
    const struct entry entry = find(directory, name);
    if (entry.node == 0)
        return refuse(ENOENT);
    for (size_t i = 0; i < disk->visible.count; i++)
        if (disk->visible.items[i].directory == entry.node)
            return refuse(ENOTEMPTY);
    disk_rename(disk, &entry, NULL);
    return 0;
}

static int remove_directory(const char *path)
{
    return remove_name(AT_FDCWD, path);
}

static int make_directory(int directory, const char *name)
{
    if (fails(CALL_ADDS))
        return -1;
    struct entry entry = find(directory, name);
    if (entry.node != 0 || entry.directory == 0)
        return refuse(entry.node != 0 ? EEXIST : ENOENT);
    disk_add(disk, &entry, true);
    return 0;
}

static int list_directory(int fd, bool (*visit)(void *, const char *), void *context)
{
    if (fails(0))
        return -1;
    const size_t directory = index_of(fd);
    for (size_t i = 0; i < disk->visible.count; i++)
        if (disk->visible.items[i].directory == directory &&
            !visit(context, disk->visible.items[i].name))
            break;
    return 0;
}

static char *resolve_path(const char *path)
{
    if (fails(0))
        return NULL;
    errno = ENOENT;
    char *copy = disk_find(disk, path).node != 0 ? malloc(strlen(path) + 1) : NULL;
    return copy != NULL ? memcpy(copy, path, strlen(path) + 1) : NULL;
}

static int read_owner(int directory, const char *name, struct owner *owner)
{
    *owner = (struct owner){.user = 1};
    return fails(0) ? -1 : 0;
}

static int set_owner(int fd, const struct owner *owner)
{
    return fails(0) ? -1 : 0;
}

static void sleep_briefly(uint64_t duration)
{
    scheduler_pause();
}

static int feign_thread(pthread_t *thread, void *(*run)(void *), void *argument)
{
    *thread = pthread_self();
    return fails(0) ? EAGAIN : 0;
}

static void ignore_advice(int fd, uint64_t offset, uint64_t size, enum advice advice)
{
}

static void ignore_mapped_advice(uint8_t *address, size_t size, enum advice advice)
{
    if (size == 0 || address == NULL)
        verdict_abort("advice on nothing");
}

/* Either answer must be harmless. */
static double guess_cached_share(int fd, uint64_t size)
{
    return (double)(size % 2);
}

void mount_install(void)
{
    static struct system simulated;
    take_control();
    stopped_clock = os->monotonic_ns;
    syncing_ns = identities = hash_secret = 0;
    simulated = (struct system){
        .open = open_file,
        .close = close_file,
        .read = read_file,
        .write = write_file,
        .size = measure_file,
        .locate = locate_file,
        .truncate = truncate_file,
        .reserve = reserve_blocks,
        .reservations_hold = reservations_hold,
        .free_space = free_space,
        .settle_space = settle_space,
        .start_writeback = start_writeback,
        .sync = sync_file,
        .sync_head = sync_head,
        .sync_directory = sync_directory,
        .check_name = check_name,
        .read_mapped = read_mapped,
        .map = map_file,
        .unmap = unmap_file,
        .advise = ignore_advice,
        .advise_mapped = ignore_mapped_advice,
        .cached_share = guess_cached_share,
        .lock = lock_file,
        .lock_shared = lock_shared,
        .unlock = unlock_file,
        .read_owner = read_owner,
        .set_owner = set_owner,
        .rename = rename_file,
        .link = link_file,
        .unlink = remove_name,
        .make_directory = make_directory,
        .remove_directory = remove_directory,
        .list = list_directory,
        .resolve = resolve_path,
        .random = draw_identity,
        .wall_ms = os->wall_ms,
        .monotonic_ns = read_clock,
        .sleep_ns = sleep_briefly,
        .start_thread = feign_thread,
        .join_thread = os->join_thread,
        .core_count = os->core_count,
    };
    os = &simulated;
}

void mount_disk(struct disk *volume, interceptor *intercept)
{
    disk = volume;
    interception = intercept;
}

static int forbid_changes(unsigned call)
{
    if ((call & CALL_CHANGES) != 0)
        verdict_fail("a read-only open or a verification changed the disk");
    return 0;
}

void mount_read_only(struct disk *volume)
{
    mount_disk(volume, forbid_changes);
}
