/* A section is one frame of a table. Its `first` is an enum section_kind.
 *
 * The body of a plain block or of an index node may be compressed with LZ4. The frame's `second` is
 * then the size before compression, and is otherwise 0.
 */
#ifndef SSTABLE_SECTION_H
#define SSTABLE_SECTION_H

#include "base/format/frame.h"

enum section_kind {
    SECTION_PLAIN_BLOCK,
    SECTION_INDEX,
    SECTION_FILTER,
    SECTION_RANGES,
    SECTION_PROPERTIES,
    SECTION_FOOTER,
    SECTION_DICTIONARY, /* Only format 2 has it. */
    SECTION_CODED_BLOCK,
    SECTION_CODEBOOK,
    SECTION_VALUE_CHUNK,
    SECTION_REFERENCE_LIST,
};

/* The state of LZ4's compressor. */
struct lz4;

/* Returns NULL if there is no memory. */
struct lz4 *lz4_create(bool is_quick);
void lz4_destroy(struct lz4 *lz4); /* NULL is ignored. */

/* Appends the compressed bytes and gives their size, if that saves a sixteenth. Otherwise it
 * appends nothing, and gives 0. */
sks_status lz4_append(struct lz4 *lz4, sks_slice bytes, sks_buffer *compressed, size_t *size);

/* Expands compressed bytes to `to`. Returns false unless they give exactly `size` bytes. */
bool lz4_expand(sks_slice compressed, uint8_t *to, size_t size);

/* Points `contents` at the frame's body, or at its expansion in `storage`. The dictionary may be
 * empty. Returns SKS_CORRUPT without a message. */
sks_status section_contents(const struct frame *frame, sks_slice dictionary, sks_buffer *storage,
                            sks_slice *contents);

#endif
