/* An open table (writer.h has the layout). It is immutable, and any number of threads read it.
 *
 * Opening reads only the summary. The index and the filter are checked and copied into memory when
 * they are first needed. A block's checksum is checked each time that it is read.
 */
#ifndef SSTABLE_TABLE_H
#define SSTABLE_TABLE_H

#include <stdatomic.h>

#include "base/file.h"
#include "base/mutex.h"
#include "iter/cursor.h"
#include "sstable/ages.h"
#include "sstable/index.h"
#include "sstable/section.h"
#include "sstable/settings.h"
#include "sstable/summary.h"

enum table_filter { FILTER_NONE, FILTER_BLOOM, FILTER_CUSTOM };

struct table {
    const struct table_settings *settings;
    uint64_t identity; /* never reused in this process */
    uint64_t number, size;
    uint64_t fingerprint; /* of the header and the summary: tells it from another of this number */
    uint64_t file_identity, features; /* as in the header */
    uint64_t base;                    /* sequence */
    uint64_t data_offset, summary_offset;
    struct summary summary;
    uint8_t *mapping;    /* NULL if it is read with pread() */
    struct file file;    /* parked if mapped; parked or anchored if descriptors are scarce */
    struct ages ages;    /* its writer's to set, before it is shared */
    bool was_full;       /* likewise: its writer could put no more in it */
    uint64_t size_limit; /* likewise: at which its writer was to end it, or 0 if not known */
    sks_buffer summary_bytes;

    /* For compaction/sampling.h: a bit for each key of the sample that a newer table hides, by the
     * writes up to a sequence. Both only grow. */
    _Atomic uint64_t sample_hidden, sample_sequence;

    atomic_bool loaded; /* set under `mutex`, after the four fields below */
    enum table_filter filter_kind;
    sks_slice filter;
    struct index index;
    void *memory;

    struct mutex mutex;
    _Atomic size_t references;
};

/* Where a section is read, expanded and decoded. Starts zeroed. */
struct table_scratch {
    sks_buffer stored, contents, keys;
};

/* Opens a table with one reference. The settings must outlive it. */
sks_status table_open(const struct folder *folder, const char *name, uint64_t number,
                      const struct table_settings *settings, struct table **table);
void table_retain(struct table *table);
void table_release(struct table *table); /* NULL is ignored */

/* Whether the table can still be read once its file has been unlinked. */
bool table_outlives_name(const struct table *table);

/* Durably gives a base to a table whose base is 0, and which is not shared yet. */
sks_status table_set_base(struct table *table, uint64_t base);

sks_status table_load_now(struct table *table);

static inline bool table_is_loaded(const struct table *table)
{
    /* Pairs with the store in table_load_now(), so whoever sees the flag sees what was loaded. */
    return atomic_load(&table->loaded);
}

/* Must succeed before the index or the filter is used. */
static inline sks_status table_load(struct table *table)
{
    return table_is_loaded(table) ? SKS_OK : table_load_now(table);
}

/* Reads and checks the section from `offset` to `end`. The contents lie in the mapping or in the
 * scratch. */
sks_status table_read(const struct table *table, uint64_t offset, uint64_t end,
                      enum section_kind kind, struct table_scratch *scratch, sks_slice *contents);

void table_scratch_free(struct table_scratch *scratch);

/* Gives the message to a decoder's SKS_CORRUPT. Other statuses pass. */
static inline sks_status table_decoded(const struct table *table, uint64_t offset,
                                       sks_status status)
{
    return status == SKS_CORRUPT ? fail_damage(table->file.path, "malformed section", offset)
                                 : status;
}

/* A get, in stages whose cache misses a caller can overlap. The table is loaded, the key lies
 * within its first and last keys, and `hash` is the key's hash_bytes(). */
void table_prefetch_filter(const struct table *table, uint64_t hash);
bool table_may_contain(const struct table *table, sks_slice key, uint64_t hash);
size_t table_locate(const struct table *table, sks_slice key); /* and prefetches the block */
sks_status table_get(const struct table *table, size_t block, sks_slice key,
                     struct table_scratch *scratch, sks_slice *revisions); /* as in block.h */

void table_prefetch_block(const struct table *table, size_t block);

/* Prefetches only the block's two ends. In a tight loop over many blocks, their TLB misses overlap.
 */
void table_prefetch_block_ends(const struct table *table, size_t block);

/* Appends the table's range tombstones to an array, and keeps their keys in `keys`. */
sks_status table_read_ranges(const struct table *table, sks_buffer *keys, sks_buffer *tombstones);

/* The same for the contents of a ranges section. Returns SKS_CORRUPT with no message. */
sks_status table_decode_ranges(sks_slice bytes, uint64_t base, sks_buffer *tombstones);

/* The share of the table's blocks, by size, that a range takes up: from 0 to 1. */
sks_status table_share_of_range(struct table *table, const struct range *range, double *share);

#endif
