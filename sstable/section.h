/* A section: one frame of a table, whose body is compressed where that pays.
 *
 *   frame(first: an enum section_kind, second: the size before LZ4, or 0 if stored as it is)
 */
#ifndef SSTABLE_SECTION_H
#define SSTABLE_SECTION_H

#include "base/frame.h"

enum section_kind {
    SECTION_BLOCK,
    SECTION_INDEX,
    SECTION_FILTER,
    SECTION_RANGES,
    SECTION_SUMMARY,
    SECTION_FOOTER,
};

/* LZ4's state, and what recent blocks have shown. */
struct compressor;

struct compressor *compressor_create(void);
void compressor_destroy(struct compressor *compressor); /* NULL is ignored */

/* Replaces the frame's body by its compressed form, if that saves a sixteenth and there is a
 * compressor. The new body lasts until the compressor is used again. */
sks_status section_compress(struct frame *frame, struct compressor *compressor);

/* Points `contents` at the frame's body, or at its expansion in `storage`. Returns SKS_CORRUPT
 * with no message. */
sks_status section_contents(const struct frame *frame, sks_buffer *storage, sks_slice *contents);

#endif
