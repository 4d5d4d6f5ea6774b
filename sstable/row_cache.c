#include "sstable/row_cache.h"

#include "base/hash.h"
#include "base/os/memory.h"
#include "base/os/thread.h"

enum {
    WORD = sizeof(uint64_t),
    HEADER_WORDS = 2,
    SIZE_BITS = 16,
    SIZE_LEAST = 4 << 10,
    BYTES_PER_SLOT = 128,
    CHUNK_WORDS_MAX = 4096,
    ROWS_PER_CHUNK_LEAST = 4,
    STRIPES = 16,
    PREFETCH_MAX = 16 * CACHE_LINE,
};

/* Each thread fills a chunk of its own, so that threads share no cache line. Two threads that map
 * to one stripe may overwrite each other's rows, which only causes a miss. */
struct row_heads {
    _Alignas(CACHE_LINE) _Atomic uint64_t chunks_taken;
    struct {
        /* The low half is where the chunk's free room begins, and the high half is where it
         * ends. */
        _Alignas(CACHE_LINE) _Atomic uint64_t room;
    } stripes[STRIPES];
};

sks_status row_cache_init(struct row_cache *cache, size_t size)
{
    size = MIN(MAX(size, SIZE_LEAST), ROW_CACHE_SIZE_MAX) / SIZE_LEAST * SIZE_LEAST;
    size_t slots = 1;
    while (2 * slots * BYTES_PER_SLOT <= size)
        slots *= 2;
    struct row_heads *heads = memory_map(size);
    if (heads == NULL)
        return fail_memory();
    memory_prefer_huge_pages(heads, size);
    const size_t words = (size - sizeof *heads) / WORD - slots;
    *cache = (struct row_cache){.heads = heads,
                                .slots = (_Atomic uint64_t *)(heads + 1),
                                .ring = (_Atomic uint64_t *)(heads + 1) + slots,
                                .size = size,
                                .last_slot = slots - 1,
                                .ring_words = words,
                                .chunk_words = MIN((words - 1) / 2, CHUNK_WORDS_MAX)};
    return SKS_OK;
}

struct row_cache row_cache_share(const struct row_cache *cache)
{
    struct row_cache borrowed = *cache;
    borrowed.is_borrowed = true;
    return borrowed;
}

void row_cache_free(struct row_cache *cache)
{
    if (cache->heads != NULL && !cache->is_borrowed)
        memory_unmap(cache->heads, cache->size);
}

/* No memory ordering is needed anywhere, because the check validates a row in whatever order its
 * words arrived. */
static uint64_t load(const _Atomic uint64_t *word)
{
    return atomic_load_explicit(word, memory_order_relaxed);
}

static void store(_Atomic uint64_t *word, uint64_t value)
{
    atomic_store_explicit(word, value, memory_order_relaxed);
}

static size_t words_for(size_t size)
{
    return (size + WORD - 1) / WORD;
}

/* Returns the word at an offset of `bytes`, padded with zeros. */
static ALWAYS_INLINE uint64_t word_at(sks_slice bytes, size_t offset)
{
    uint64_t word = 0;
    if (offset + WORD > bytes.size)
        return big_endian(slice_head(bytes, offset));
    memcpy(&word, slice_bytes(bytes) + offset, WORD);
    return word;
}

/* The check covers the key's own bytes, because the row may be overwritten by another key's row
 * after the keys have been compared. */
static uint64_t check_of(const struct row_name *name, sks_slice revisions)
{
    return hash_bytes(revisions) ^ hash_seeded(name->key, row_name_hash(name));
}

uint32_t row_cache_find(const struct row_cache *cache, const struct row_name *name)
{
    const uint64_t hash = row_name_hash(name);
    const uint64_t slot = load(&cache->slots[hash & cache->last_slot]);
    if ((slot ^ hash) >> 32 != 0)
        return 0;
    __builtin_prefetch(&cache->ring[(uint32_t)slot]);
    __builtin_prefetch(&cache->ring[(uint32_t)slot] + CACHE_LINE / WORD);
    return (uint32_t)slot;
}

bool row_cache_get(const struct row_cache *cache, const struct row_name *name, uint32_t place,
                   sks_buffer *storage)
{
    const _Atomic uint64_t *row = &cache->ring[place];
    const size_t size = load(&row[1]) ^ name->table << SIZE_BITS;
    const size_t key_words = words_for(name->key.size);
    if (size >> SIZE_BITS != 0 ||
        place + HEADER_WORDS + key_words + words_for(size) > cache->ring_words)
        return false;
    const _Atomic uint64_t *from = row + HEADER_WORDS + key_words;
    for (size_t at = CACHE_LINE; at < MIN(size, PREFETCH_MAX); at += CACHE_LINE)
        __builtin_prefetch(from + at / WORD);
    for (size_t i = 0; i < key_words; i++)
        if (load(&row[HEADER_WORDS + i]) != word_at(name->key, i * WORD))
            return false;
    storage->size = 0;
    if (buffer_reserve(storage, size + WORD) != SKS_OK)
        return false;
    uint64_t *to = storage->data;
#pragma GCC unroll 4
    for (size_t i = 0; i < words_for(size); i++)
        to[i] = load(&from[i]);
    storage->size = size;
    return load(&row[0]) == check_of(name, buffer_slice(storage));
}

/* Place 0 is never given out. */
static uint32_t take_room(const struct row_cache *cache, size_t words)
{
    _Atomic uint64_t *stripe = &cache->heads->stripes[thread_number() % STRIPES].room;
    uint64_t room = load(stripe);
    if ((uint32_t)room + words > room >> 32) {
        const uint64_t taken =
            atomic_fetch_add_explicit(&cache->heads->chunks_taken, 1, memory_order_relaxed);
        const uint64_t start =
            1 + taken % ((cache->ring_words - 1) / cache->chunk_words) * cache->chunk_words;
        room = (start + cache->chunk_words) << 32 | start;
    }
    store(stripe, room + words);
    return (uint32_t)room;
}

static ALWAYS_INLINE _Atomic uint64_t *store_bytes(_Atomic uint64_t *to, sks_slice bytes)
{
#pragma GCC unroll 4
    for (size_t at = 0; at < bytes.size; at += WORD)
        store(to++, word_at(bytes, at));
    return to;
}

void row_cache_put(const struct row_cache *cache, const struct row_name *name, sks_slice revisions)
{
    const size_t words = HEADER_WORDS + words_for(name->key.size) + words_for(revisions.size);
    if (words > cache->chunk_words / ROWS_PER_CHUNK_LEAST)
        return;
    const uint32_t place = take_room(cache, words);
    _Atomic uint64_t *row = &cache->ring[place];
    store(&row[0], check_of(name, revisions));
    store(&row[1], name->table << SIZE_BITS | revisions.size);
    const _Atomic uint64_t *end =
        store_bytes(store_bytes(row + HEADER_WORDS, name->key), revisions);
    /* Prefetch the room for the next row, which will be about as large. The stores into that row
     * would otherwise hold up the next get. */
    for (size_t at = 0; at <= MIN(words * WORD, PREFETCH_MAX); at += CACHE_LINE)
        __builtin_prefetch(end + (at + CACHE_LINE) / WORD, 1);
    const uint64_t hash = row_name_hash(name);
    store(&cache->slots[hash & cache->last_slot], hash >> 32 << 32 | place);
}
