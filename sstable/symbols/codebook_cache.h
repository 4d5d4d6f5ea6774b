/* The codebooks that a database's readers use. Tables with the same codebook share one copy, so
 * that its 68 KiB stay in the processor's cache. A codebook is freed when its last table is closed.
 */
#ifndef SSTABLE_SYMBOLS_CODEBOOK_CACHE_H
#define SSTABLE_SYMBOLS_CODEBOOK_CACHE_H

#include "base/array.h"
#include "base/memory_account.h"
#include "base/os/mutex.h"
#include "sstable/symbols/codebook.h"

struct cached_codebook {
    struct codebook *codebook;
    size_t references, memory;
};

struct codebook_cache {
    struct memory_account *account;
    struct mutex mutex;
    ARRAY(struct cached_codebook) entries;
};

void codebook_cache_init(struct codebook_cache *cache, struct memory_account *account);

/* Every codebook must have been released. */
void codebook_cache_free(struct codebook_cache *cache);

bool codebook_cache_has(struct codebook_cache *cache, uint64_t identity);

/* Gives a reference to a codebook that has at least the stored symbols. Returns SKS_CORRUPT without
 * a message if the bytes are malformed. */
sks_status codebook_cache_acquire(struct codebook_cache *cache, sks_slice stored,
                                  const struct codebook **codebook);
void codebook_cache_release(struct codebook_cache *cache, const struct codebook *codebook);

#endif
