/* Draws plain blocks from a memtable or from tables, as samples for choosing a codebook.
 *
 * Each call draws blocks at even distances in the bytes of the data, and at other places than the
 * earlier calls. Entries that are too large to be coded are passed over.
 */
#ifndef COMPACTION_BLOCK_SAMPLER_H
#define COMPACTION_BLOCK_SAMPLER_H

#include "base/format/window.h"
#include "memtable/memtable.h"
#include "sstable/run.h"

/* A key of the memtable, and the bytes of its entry and of the listed entries before it. */
struct weighted_key {
    sks_slice key;
    uint64_t bytes_so_far;
};

/* Set one of the first two fields, and zero the rest. */
struct block_sampler {
    struct memtable *memtable;
    struct run tables; /* They need not be in key order. */

    uint64_t calls;
    ARRAY(struct weighted_key) keys;
    struct cursor *cursor;
    struct window window;
    struct table_scratch scratch;
    sks_buffer block, last_key;
    size_t block_keys, block_shared;
};

/* Appends up to `count` blocks in key order, each after its size as a varint. */
sks_status block_sampler_draw(struct block_sampler *sampler, size_t count, sks_buffer *blocks);

void block_sampler_free(struct block_sampler *sampler);

#endif
