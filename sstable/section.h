/* A section: one frame of a table, whose body is compressed where that pays.
 *
 *   frame(first: an enum section_kind, second: the size before LZ4, or 0 if stored as it is)
 *
 * The blocks of a table with a dictionary may refer to that, as if it came just before each.
 */
#ifndef SSTABLE_SECTION_H
#define SSTABLE_SECTION_H

#include "base/format/frame.h"

enum section_kind {
    SECTION_BLOCK,
    SECTION_INDEX,
    SECTION_FILTER,
    SECTION_RANGES,
    SECTION_PROPERTIES,
    SECTION_FOOTER,
    SECTION_DICTIONARY,
};

enum { DICTIONARY_SIZE_MAX = 64 << 10 };

/* On text, each leaves about a tenth less than the one before. The first is half as fast again as
 * the second, and the third takes six times as long. */
enum effort {
    EFFORT_QUICK, /* for what will soon be merged again */
    EFFORT_USUAL,
    EFFORT_HARD, /* needs a dictionary */
};

/* How to compress a table's blocks. The effort may be lowered between blocks. */
struct compression {
    enum effort effort;
    sks_slice dictionary; /* may be empty */
};

/* LZ4's state, and what recent blocks have shown. */
struct compressor;

/* NULL if there is no memory. The compression must outlive it. */
struct compressor *compressor_create(const struct compression *compression);
void compressor_destroy(struct compressor *compressor); /* NULL is ignored */

/* Replaces the frame's body by its compressed form, if that saves a sixteenth and there is a
 * compressor. The new body lasts until the compressor is used again. */
sks_status section_compress(struct frame *frame, struct compressor *compressor);

/* Points `contents` at the frame's body, or at its expansion in `storage`. The dictionary may be
 * empty. Returns SKS_CORRUPT with no message. */
sks_status section_contents(const struct frame *frame, sks_slice dictionary, sks_buffer *storage,
                            sks_slice *contents);

#endif
