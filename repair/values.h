/* Finds the large values that a repair can still read, and copies those that the repaired keys
 * refer to. A damaged value loses only itself. */
#ifndef REPAIR_VALUES_H
#define REPAIR_VALUES_H

#include "version/value_writer.h"

struct value_source {
    uint64_t first_id, last_id;
    struct table *table;    /* An intact value table, or the salvaged copy of a damaged one. */
    uint64_t number;        /* The number of the original file. */
    uint64_t copied_chunks; /* How many of its chunks the repaired database has. */
};

/* The caller sets the first field and zeroes the rest. Without a manifest, a value may be found in
 * several sources. */
struct value_sources {
    struct directory *directory;
    ARRAY(struct value_source) sources;
    ARRAY(struct value_writer) salvaged;
    struct numbers damaged; /* The numbers of the value tables that are damaged or missing. */
    struct value_stream stream;
};

/* Adds an intact value table, and takes a reference to it. */
sks_status value_sources_add(struct value_sources *values, struct table *table);

/* Adds what is intact in a damaged value table. If `*is_value_table` is false, the kind of the file
 * is unknown, and the call sets the flag only if the file turns out to hold values. */
sks_status value_sources_salvage(struct value_sources *values, uint64_t number,
                                 bool *is_value_table);

/* Records that nothing can be read of a value table. */
sks_status value_sources_note_lost(struct value_sources *values, uint64_t number);

/* Reads a value's first chunk, or returns SKS_NOT_FOUND if no source has it. The chunk's bytes stay
 * valid until the next call on the sources. */
sks_status value_sources_find(struct value_sources *values, uint64_t id, struct value_chunk *chunk);

/* Copies the value that a revision refers to under a new id, and makes the revision refer to the
 * copy. The new reference lies in `storage`. If no source has the whole value, nothing is written,
 * `*is_lost` is set, and the thread's error describes the loss. */
sks_status value_sources_copy(struct value_sources *values, struct value_writer *output,
                              struct revision *revision, uint8_t storage[REFERENCE_SIZE_MAX],
                              bool *is_lost);

/* Frees the sources, and removes the salvaged copies. */
void value_sources_free(struct value_sources *values);

#endif
