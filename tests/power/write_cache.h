/* A disk with a volatile write cache, kept in an image file.
 *
 * A read sees every earlier write. A write reaches the image only with the next flush. When the
 * power is cut, a random subset of the unflushed 4 KiB blocks reaches the image, so a block that
 * was written several times may be left in any of its versions.
 *
 * After the cut the image never changes, but the disk goes on working from memory. The kernel thus
 * sees no I/O error, as it would see none in a real power cut, and it can unmount as usual. */
#ifndef TESTS_POWER_WRITE_CACHE_H
#define TESTS_POWER_WRITE_CACHE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct unflushed_block;

struct write_cache {
    int image;
    size_t size;
    uint8_t *contents; /* what reads see: a private mapping of the image */
    struct unflushed_block *unflushed;
    size_t unflushed_count, unflushed_capacity;
    bool is_cut;
};

/* These exit on failure. A write must lie within the disk. */
void write_cache_open(struct write_cache *cache, const char *image);
void write_cache_write(struct write_cache *cache, const void *data, size_t size, size_t offset);
void write_cache_flush(struct write_cache *cache);
void write_cache_cut(struct write_cache *cache, uint64_t seed);

#endif
