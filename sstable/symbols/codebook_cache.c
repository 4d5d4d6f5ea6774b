#include "sstable/symbols/codebook_cache.h"

void codebook_cache_init(struct codebook_cache *cache, struct memory_account *account)
{
    *cache = (struct codebook_cache){.account = account};
    mutex_init(&cache->mutex);
}

void codebook_cache_free(struct codebook_cache *cache)
{
    assert(cache->entries.count == 0);
    ARRAY_FREE(&cache->entries);
}

static struct cached_codebook *find(const struct codebook_cache *cache, uint64_t identity)
    REQUIRES(cache->mutex)
{
    for (size_t i = 0; i < cache->entries.count; i++)
        if (cache->entries.items[i].codebook->identity == identity)
            return &cache->entries.items[i];
    return NULL;
}

bool codebook_cache_has(struct codebook_cache *cache, uint64_t identity)
{
    mutex_lock(&cache->mutex);
    const bool found = find(cache, identity) != NULL;
    mutex_unlock(&cache->mutex);
    return found;
}

static void drop_reference(struct codebook_cache *cache, struct cached_codebook *entry)
    REQUIRES(cache->mutex)
{
    if (--entry->references > 0)
        return;
    memory_account_set(cache->account, MEMORY_INDEXES, &entry->memory, 0);
    free(entry->codebook);
    *entry = cache->entries.items[--cache->entries.count];
}

static sks_status acquire(struct codebook_cache *cache, sks_slice stored,
                          const struct codebook **codebook) REQUIRES(cache->mutex)
{
    struct cached_codebook *entry = find(cache, codebook_identity(stored));
    if (entry == NULL) {
        TRY(ARRAY_RESERVE(&cache->entries, 1));
        struct codebook *created = codebook_create(codebook_identity(stored));
        if (created == NULL)
            return fail_memory();
        ARRAY_PUSH(&cache->entries, (struct cached_codebook){.codebook = created});
        entry = ARRAY_LAST(&cache->entries);
        memory_account_set(cache->account, MEMORY_INDEXES, &entry->memory, sizeof *created);
    }
    entry->references++;
    if (!codebook_merge(entry->codebook, stored)) {
        drop_reference(cache, entry);
        return SKS_CORRUPT;
    }
    *codebook = entry->codebook;
    return SKS_OK;
}

sks_status codebook_cache_acquire(struct codebook_cache *cache, sks_slice stored,
                                  const struct codebook **codebook)
{
    mutex_lock(&cache->mutex);
    const sks_status status = acquire(cache, stored, codebook);
    mutex_unlock(&cache->mutex);
    return status;
}

void codebook_cache_release(struct codebook_cache *cache, const struct codebook *codebook)
{
    mutex_lock(&cache->mutex);
    struct cached_codebook *entry = find(cache, codebook->identity);
    ASSUME(entry != NULL);
    drop_reference(cache, entry);
    mutex_unlock(&cache->mutex);
}
