#include "write_cache.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "harness.h"

/* The disk never tears a block of this size. File systems assume that of their superblocks. */
enum { BLOCK_SIZE = 4096 };

/* The part of one write that falls into one block. */
struct unflushed_block {
    size_t offset, size;
    uint8_t data[BLOCK_SIZE];
};

void write_cache_open(struct write_cache *cache, const char *image)
{
    struct stat status;
    *cache = (struct write_cache){.image = open(image, O_RDWR | O_CLOEXEC)};
    if (cache->image < 0 || fstat(cache->image, &status) != 0)
        harness_fault(image);
    cache->size = (size_t)status.st_size;
    cache->contents = mmap(NULL, cache->size, PROT_READ | PROT_WRITE, MAP_PRIVATE, cache->image, 0);
    if (cache->contents == MAP_FAILED)
        harness_fault(image);
}

static struct unflushed_block *add_unflushed_block(struct write_cache *cache)
{
    if (cache->unflushed_count == cache->unflushed_capacity) {
        cache->unflushed_capacity = 2 * cache->unflushed_capacity + 1;
        void *grown =
            realloc(cache->unflushed, cache->unflushed_capacity * sizeof *cache->unflushed);
        if (grown == NULL)
            harness_fault("cannot grow the write cache");
        cache->unflushed = grown;
    }
    return &cache->unflushed[cache->unflushed_count++];
}

void write_cache_write(struct write_cache *cache, const void *data, size_t size, size_t offset)
{
    memcpy(cache->contents + offset, data, size);
    if (cache->is_cut)
        return;
    for (const size_t end = offset + size; offset < end;) {
        const size_t block_end = (offset / BLOCK_SIZE + 1) * BLOCK_SIZE;
        struct unflushed_block *block = add_unflushed_block(cache);
        block->offset = offset;
        block->size = (block_end < end ? block_end : end) - offset;
        memcpy(block->data, cache->contents + offset, block->size);
        offset += block->size;
    }
}

static void store_in_image(const struct write_cache *cache, const struct unflushed_block *block)
{
    const ssize_t written = pwrite(cache->image, block->data, block->size, (off_t)block->offset);
    if (written != (ssize_t)block->size)
        harness_fault("cannot write to the image");
}

void write_cache_flush(struct write_cache *cache)
{
    for (size_t i = 0; i < cache->unflushed_count; i++)
        store_in_image(cache, &cache->unflushed[i]);
    cache->unflushed_count = 0;
}

void write_cache_cut(struct write_cache *cache, uint64_t seed)
{
    static const uint32_t percentages[] = {0, 10, 50, 50, 90, 98, 100};
    const uint32_t surviving_percent =
        percentages[random_below(&seed, sizeof percentages / sizeof *percentages)];
    for (size_t i = 0; i < cache->unflushed_count; i++)
        if (random_below(&seed, 100) < surviving_percent)
            store_in_image(cache, &cache->unflushed[i]);
    cache->unflushed_count = 0;
    cache->is_cut = true;
}
