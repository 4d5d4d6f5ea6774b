#include "sstable/row_cache.h"

#include <sys/mman.h>

#include "base/thread.h"

sks_status row_cache_init(struct row_cache *cache, size_t size)
{
    size_t count = 1;
    while (2 * count * sizeof *cache->slots <= size)
        count *= 2;
    void *slots = mmap(NULL, count * sizeof *cache->slots, PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (slots == MAP_FAILED)
        return fail_memory();
    *cache = (struct row_cache){.slots = slots, .count = count};
    (void)madvise(slots, row_cache_size(cache), MADV_HUGEPAGE); /* only advice */
    return SKS_OK;
}

struct row_cache row_cache_share(const struct row_cache *cache)
{
    return (struct row_cache){cache->slots, cache->count, thread_random(), true};
}

void row_cache_free(struct row_cache *cache)
{
    if (cache->slots != NULL && !cache->is_borrowed)
        (void)munmap(cache->slots, row_cache_size(cache));
}

static uint64_t key_tag(sks_slice key, uint64_t hash)
{
    return (hash >> 32) << 32 | key.size << 8;
}

/* Every load acquires and every store releases. So a reader that sees any word of a later writer
 * also sees that writer's turn when it looks again. */

bool row_cache_get(const struct row_cache *cache, uint64_t table, sks_slice key, uint64_t hash,
                   struct row *row, sks_slice *revisions)
{
    const struct row_slot *slot = row_cache_slot(cache, hash);
    const uint64_t turn = atomic_load_explicit(&slot->turn, memory_order_acquire);
    const uint64_t revisions_size =
        atomic_load_explicit(&slot->tag, memory_order_acquire) ^ key_tag(key, hash);
    if (turn % 2 != 0 || revisions_size > sizeof *row || key.size + revisions_size > sizeof *row ||
        atomic_load_explicit(&slot->table, memory_order_acquire) != table)
        return false;
    for (size_t i = 0; 8 * i < key.size + revisions_size; i++)
        row->words[i] = atomic_load_explicit(&slot->words[i], memory_order_acquire);
    *revisions = slice_of((const uint8_t *)row->words + key.size, revisions_size);
    return atomic_load_explicit(&slot->turn, memory_order_acquire) == turn &&
           slice_equal(slice_of(row->words, key.size), key);
}

void row_cache_put(const struct row_cache *cache, uint64_t table, sks_slice key, uint64_t hash,
                   sks_slice revisions)
{
    struct row row = {{0}};
    if (key.size + revisions.size > sizeof row)
        return;
    slice_copy(slice_copy(row.words, key), revisions);
    struct row_slot *slot = row_cache_slot(cache, hash);
    uint64_t turn = atomic_load_explicit(&slot->turn, memory_order_relaxed);
    if (turn % 2 != 0 || !atomic_compare_exchange_strong(&slot->turn, &turn, turn + 1))
        return;
    atomic_store_explicit(&slot->table, table, memory_order_release);
    atomic_store_explicit(&slot->tag, key_tag(key, hash) | revisions.size, memory_order_release);
    for (size_t i = 0; 8 * i < key.size + revisions.size; i++)
        atomic_store_explicit(&slot->words[i], row.words[i], memory_order_release);
    atomic_store_explicit(&slot->turn, turn + 2, memory_order_release);
}
