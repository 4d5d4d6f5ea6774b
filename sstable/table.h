/* An open table (writer.h has the layout). It is immutable, and any number of threads read it.
 *
 * Opening reads only the summary. The index and the filter are checked and copied into memory when
 * they are first needed (table_index.h). A block's checksum is checked each time that it is read.
 */
#ifndef SSTABLE_TABLE_H
#define SSTABLE_TABLE_H

#include <stdatomic.h>

#include "base/format/header.h"
#include "base/os/mutex.h"
#include "iter/cursor.h"
#include "iter/range_tombstones.h"
#include "sstable/ages.h"
#include "sstable/index.h"
#include "sstable/properties.h"
#include "sstable/section.h"
#include "sstable/settings.h"

enum table_filter { FILTER_NONE, FILTER_BLOOM, FILTER_CUSTOM };

/* What compaction has learned about a table since it was opened. Reads use none of it. */
struct table_hints {
    /* The table's writer sets these two before the table is shared. */
    bool was_full;       /* No more keys would have fitted. */
    uint64_t size_limit; /* The size at which the writer was to end the table, or 0 if unknown. */
    /* For compaction/sampling.h: a bit for each sampled key that a newer table hides, counting the
     * writes up to a sequence number. Both only grow. */
    _Atomic uint64_t sample_hidden, sample_sequence;
    atomic_bool resists_packing;
};

struct table {
    const struct table_settings *settings;
    uint64_t identity; /* never reused in this process */
    uint64_t number, size;
    uint64_t fingerprint; /* of the header and the summary: tells it from another of this number */
    uint64_t file_identity, features; /* as in the header */
    uint64_t base;                    /* sequence */
    uint64_t data_offset, properties_offset;
    struct properties properties;
    uint8_t *mapping; /* NULL if it is read with pread() */
    struct file file; /* parked if mapped; parked or anchored if descriptors are scarce */
    struct ages ages; /* its writer's to set, before it is shared */
    sks_buffer properties_bytes;
    struct table_hints hints;

    atomic_bool in_oldest_run; /* a hint, for whoever loads it */
    atomic_bool loaded;        /* set under `mutex`, after the fields below */
    enum table_filter filter_kind;
    sks_slice filter, dictionary;
    struct index index;
    size_t block_count;
    const uint64_t
        *part_starts; /* if it is lean: where each part's blocks begin, and the last end */
    void *memory;
    size_t index_memory, filter_memory; /* as entered in the account */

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

static inline bool table_has_dictionary(const struct table *table)
{
    return (table->features & FEATURE_DICTIONARY) != 0;
}

/* Of each of its two sections. */
static inline uint64_t table_dictionary_size(const struct table *table)
{
    return table_has_dictionary(table) ? table->properties_offset - table->properties.ranges_offset
                                       : 0;
}

/* Reads the dictionary or its spare copy, or leaves the buffer empty if there is none. */
sks_status table_read_dictionary(const struct table *table, bool spare,
                                 struct table_scratch *scratch, sks_buffer *dictionary);

/* Takes them over, before the table is shared. */
void table_set_ages(struct table *table, struct ages ages);

/* The bytes from `offset` to `end`, unchecked. They lie in the mapping or in the scratch. */
sks_status table_read_stored(const struct table *table, uint64_t offset, uint64_t end,
                             struct table_scratch *scratch, sks_slice *bytes);

/* Reads and checks the section from `offset` to `end`. The contents lie in the mapping or in the
 * scratch. For a block, the table must be loaded. */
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

/* Appends the table's range tombstones to an array, and keeps their keys in `keys`. */
sks_status table_read_ranges(const struct table *table, sks_buffer *keys,
                             struct tombstone_array *tombstones);

/* The same for the contents of a ranges section. Returns SKS_CORRUPT with no message. */
sks_status table_decode_ranges(sks_slice bytes, uint64_t base, struct tombstone_array *tombstones);

#endif
