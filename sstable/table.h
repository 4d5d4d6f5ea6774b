/* An open table. It is immutable, and any number of threads may read it. writer.h has the layout.
 *
 * Opening a table reads only its properties. The index (table_index.h), the filter (table_filter.h)
 * and the codebook (table_blocks.h) are each checked and copied into memory when a read first needs
 * them. A block's checksum is checked every time that the block is read.
 */
#ifndef SSTABLE_TABLE_H
#define SSTABLE_TABLE_H

#include <stdatomic.h>

#include "base/format/header.h"
#include "base/os/mutex.h"
#include "iter/range_tombstones.h"
#include "sstable/block/block.h"
#include "sstable/index.h"
#include "sstable/index_tree.h"
#include "sstable/min_tree.h"
#include "sstable/properties.h"
#include "sstable/settings.h"
#include "sstable/symbols/codebook.h"

/* What compaction has learned about a table. */
struct table_hints {
    /* The size at which the writer was to end the table, or 0 if unknown. The writer sets this
     * field before the table is shared. */
    uint64_t size_limit;
    _Atomic uint64_t surveyed, hidden_bytes; /* The two fields of the table's struct survey. */
    /* For the statistics: the bytes that range tombstones hide, up to a sequence number. */
    _Atomic uint64_t covered_up_to, covered_bytes;
    /* The dead entries that iterators have stepped over, and that merging this table would drop. */
    _Atomic uint64_t skipped;
    /* Background compaction leaves a damaged table alone until this time on the monotonic clock. */
    _Atomic uint64_t set_aside_until_ns;
};

enum filter_kind { FILTER_NONE, FILTER_BLOOM, FILTER_CUSTOM };

/* Each part that is loaded on demand is filled in under the table's mutex, and its flag is set
 * last. */
struct loaded_filter {
    atomic_bool is_loaded;
    enum filter_kind kind;
    sks_slice bytes;
    void *allocation;
    size_t memory; /* As entered in the memory account. */
};

struct loaded_index {
    atomic_bool is_loaded;
    unsigned level; /* The level of the stored index whose entries are in memory. */
    size_t block_count;
    struct index entries;
    struct min_tree oldest; /* The oldest sequence number under each entry, if any is needed. */
    /* Only tables of formats 1 and 2 have these two (legacy.h). */
    const uint64_t *part_starts;
    sks_slice dictionary;
    void *allocation;
};

struct table {
    const struct table_settings *settings;
    uint64_t identity; /* No other table in this process has had it. */
    uint64_t number, size;
    uint64_t base;    /* The sequence number from which the stored ones count. */
    uint8_t *mapping; /* NULL if the table is read with pread(). */
    struct loaded_filter filter;
    struct loaded_index index;
    _Atomic(const struct codebook *) codebook; /* From the codebook cache, or NULL. */
    struct properties properties;

    /* A hash of the header and the properties. It tells this table from another with its number. */
    uint64_t fingerprint;
    uint64_t file_identity, features; /* As in the header. */
    uint64_t header_size, properties_offset;
    sks_buffer properties_bytes;
    struct file file;
    size_t index_memory; /* This struct and the index, as entered in the memory account. */
    /* Under a budget, the filters of the oldest run are the first to be left out. */
    atomic_bool in_oldest_run;
    struct table_hints hints;
    struct mutex mutex;
    _Atomic size_t references;
};

/* Where one section is read with pread(), and where it is expanded. */
struct section_buffers {
    sks_buffer stored, contents;
};

enum { CACHED_LEVELS = 4 }; /* Any higher levels share the last place. */

struct cached_node {
    uint64_t table; /* The identity of the table that the node is from, or 0. */
    unsigned level;
    size_t number;
    struct stored_node node;
    struct section_buffers buffers;
};

/* The memory in which one reader works. It starts zeroed, and may serve one table after another. */
struct table_scratch {
    sks_buffer stored_block;
    struct cached_node *nodes[CACHED_LEVELS]; /* The index node of each level that was read last. */
    /* A private codebook or dictionary, and the identity of the table that it is from. */
    struct codebook *codebook;
    sks_buffer dictionary; /* It also holds a stored codebook while that is being parsed. */
    uint64_t decoder_table;
    /* db/lookup.c keeps these two from one get to the next. */
    unsigned coded_misses;
    bool last_get_read_block;
    struct block block;
};

void table_scratch_free(struct table_scratch *scratch);

/* The size of the buffers that grow with the keys and values that have been read. */
static inline size_t table_scratch_size(const struct table_scratch *scratch)
{
    const size_t node_size =
        scratch->nodes[0] != NULL ? scratch->nodes[0]->buffers.contents.capacity : 0;
    return scratch->stored_block.capacity + scratch->block.contents.capacity +
           scratch->block.keys.capacity + node_size;
}

/* Opens a table with one reference. The settings must outlive the table. */
sks_status table_open(const struct folder *folder, const char *name, uint64_t number,
                      const struct table_settings *settings, struct table **table);
void table_retain(struct table *table);
void table_release(struct table *table); /* NULL is ignored. */

/* The keys of a value table are in the bytewise order, whatever the database's order is. */
static inline const struct order *table_order(const struct table *table)
{
    static const struct order bytewise = {.hashable = true};
    return table->properties.holds_values ? &bytewise : &table->settings->order;
}

/* The disk space that a table accounts for: its file, and the large values that it refers to. */
static inline uint64_t table_weight(const struct table *table)
{
    return table->size + table->properties.referenced_bytes;
}

/* Whether the table can still be read once its file has been unlinked. */
bool table_outlives_name(const struct table *table);

/* Durably gives a base sequence number to a table of a bulk load, before the table is shared. A
 * later call may raise the number. */
sks_status table_set_base(struct table *table, uint64_t base);

/* Gives the bytes from `offset` to `end` without checking them. They lie in the mapping or in
 * `storage`. */
sks_status table_read_stored(const struct table *table, uint64_t offset, uint64_t end,
                             sks_buffer *storage, sks_slice *bytes);

/* Reads the frame from `offset` to `end` in the same way, and checks its checksum. */
sks_status table_read_frame(const struct table *table, uint64_t offset, uint64_t end,
                            sks_buffer *storage, struct frame *frame);

/* Reads, checks and expands a section that is not a block. */
sks_status table_read_section(const struct table *table, uint64_t offset, uint64_t end,
                              enum section_kind kind, struct section_buffers *buffers,
                              sks_slice *contents);

/* A user's read goes through the mapping if there is one, because the file may have been unlinked.
 * Background work uses pread(), so that a read error is not a signal. */
enum table_access { ACCESS_FOR_USER, ACCESS_IN_BACKGROUND };

/* Reads and checks a section that is never compressed. The contents lie in the mapping or in
 * `storage`. */
sks_status table_read_raw_section(const struct table *table, enum table_access access,
                                  uint64_t offset, uint64_t end, enum section_kind kind,
                                  sks_buffer *storage, sks_slice *contents);

static inline void section_buffers_free(struct section_buffers *buffers)
{
    sks_buffer_free(&buffers->stored);
    sks_buffer_free(&buffers->contents);
}

/* Adds a message to the SKS_CORRUPT of a decoder. Any other status is returned as it is. */
static inline sks_status table_decoded(const struct table *table, uint64_t offset,
                                       sks_status status)
{
    return status == SKS_CORRUPT ? fail_damage(table->file.path, "malformed section", offset)
                                 : status;
}

/* Reads the table's sample (sample.h), which then lies in the mapping or in the buffers. */
sks_status table_read_sample(const struct table *table, struct section_buffers *buffers,
                             sks_slice *sample);

/* Appends the table's range tombstones to an array, and keeps their keys in `keys`. */
sks_status table_read_ranges(const struct table *table, sks_buffer *keys,
                             struct tombstone_array *tombstones);

/* Does the same for the contents of a section. Returns SKS_CORRUPT without a message. */
sks_status table_decode_ranges(sks_slice bytes, uint64_t base, struct tombstone_array *tombstones);

#endif
