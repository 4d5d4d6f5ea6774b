/* The manifest is a sequence of records in blocks of 32 KiB. A record has one fragment in each
 * block that it touches, behind a checksum of four bytes, a length of two, and a type. Its fields
 * are tagged. The comparator's name comes first and the log's number second, and either may be
 * absent.
 */
#include "manifest.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <unistd.h>

#include "source.h"

enum { BLOCK_SIZE = 32768, HEADER_SIZE = 7 };
enum { WHOLE_RECORD = 1, FIRST_FRAGMENT = 2, LAST_FRAGMENT = 4 };
enum { TAG_COMPARATOR = 1, TAG_LOG_NUMBER = 2 };

struct bytes {
    const uint8_t *at, *end;
};

/* Returns 0 for a number that is cut short. */
static uint64_t take_varint(struct bytes *bytes)
{
    uint64_t number = 0;
    for (unsigned shift = 0; shift < 64 && bytes->at < bytes->end; shift += 7) {
        const uint8_t byte = *bytes->at++;
        number |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return number;
    }
    return 0;
}

static uint64_t log_number_in(struct bytes record)
{
    uint64_t tag = take_varint(&record);
    if (tag == TAG_COMPARATOR) {
        const uint64_t size = take_varint(&record);
        if (size > (uint64_t)(record.end - record.at))
            return 0;
        record.at += size;
        tag = take_varint(&record);
    }
    return tag == TAG_LOG_NUMBER ? take_varint(&record) : 0;
}

struct scan {
    uint8_t start[512]; /* the first bytes of the record that is not complete yet */
    size_t start_size;
    uint64_t latest;
};

static void scan_block(struct scan *scan, struct bytes block)
{
    while (block.end - block.at >= HEADER_SIZE) {
        const int size = block.at[4] | block.at[5] << 8;
        const uint8_t type = block.at[6];
        block.at += HEADER_SIZE;
        if (size > block.end - block.at)
            return;
        if (type == WHOLE_RECORD || type == FIRST_FRAGMENT)
            scan->start_size = 0;
        const size_t kept = MIN((size_t)size, sizeof scan->start - scan->start_size);
        memcpy(scan->start + scan->start_size, block.at, kept);
        scan->start_size += kept;
        block.at += size;
        if (type == WHOLE_RECORD || type == LAST_FRAGMENT) {
            const uint64_t number =
                log_number_in((struct bytes){scan->start, scan->start + scan->start_size});
            scan->latest = number != 0 ? number : scan->latest;
        }
    }
}

static ssize_t read_with_retry(int fd, void *buffer, size_t capacity)
{
    ssize_t size = 0;
    do
        size = read(fd, buffer, capacity);
    while (size < 0 && errno == EINTR);
    return size;
}

static int open_current_manifest(const struct dir *source)
{
    char name[64] = "";
    const int fd = openat(source->fd, REAL_CURRENT_NAME, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return -1;
    const ssize_t size = read_with_retry(fd, name, sizeof name - 1);
    (void)close(fd);
    name[strcspn(name, "\n/")] = '\0';
    return size > 0 ? openat(source->fd, name, O_RDONLY | O_CLOEXEC) : -1;
}

uint64_t manifest_log_number(const struct dir *source)
{
    const int fd = open_current_manifest(source);
    if (fd < 0)
        return 0;
    struct scan scan = {0};
    uint8_t *block = malloc(BLOCK_SIZE);
    ssize_t size = -1;
    while (block != NULL && (size = read_with_retry(fd, block, BLOCK_SIZE)) > 0)
        scan_block(&scan, (struct bytes){block, block + size});
    free(block);
    (void)close(fd);
    return size == 0 ? scan.latest : 0;
}
