/* The encoding of the manifest's file. docs/format.md has the details.
 *
 *   | header | checkpoint | record | record | ... |
 *
 * Each record describes the whole database, and the last intact record is the one in force. The
 * first record lists every table. A later record refers to the entries of the first record that
 * still hold, so its size follows from what has changed, and not from the size of the database.
 *
 * The checkpoint is the only part that is ever overwritten. It says how much of the file is known
 * to be durable, which tells damage to a record from a record that a crash has torn.
 *
 * A manifest of format 1 or 2 has a header and one record.
 */
#ifndef VERSION_MANIFEST_CODEC_H
#define VERSION_MANIFEST_CODEC_H

#include "version/manifest.h"

struct checkpoint {
    uint64_t durable_size;
    uint64_t identity; /* As in struct manifest. */
};

/* The checkpoint is a frame in which every half of a byte is stored twice. A crash may leave a mix
 * of old and new bytes, but only damage makes a byte whose halves differ. */
enum { CHECKPOINT_FRAME_SIZE = FRAME_PREFIX_MIN + 16, CHECKPOINT_SIZE = 2 * CHECKPOINT_FRAME_SIZE };

/* `offset` is the size of the header. */
sks_slice checkpoint_store(uint8_t to[CHECKPOINT_SIZE], size_t offset,
                           struct checkpoint checkpoint);

/* Returns false if the checkpoint is damaged. A checkpoint that a crash has torn reads as zeros. */
bool checkpoint_parse(sks_slice file, size_t offset, struct checkpoint *checkpoint);

/* Decodes a whole file into a zeroed manifest. */
sks_status manifest_decode(struct manifest *manifest, sks_slice bytes, const char *path,
                           const char *order_name);

struct table_position {
    uint64_t number;
    size_t index;
};

/* The contents of a manifest's file, to which records can be added. An image starts zeroed. */
struct manifest_image {
    sks_buffer bytes;
    size_t checkpoint_offset, first_record_end;
    struct table_entries first_tables;      /* The tables of the first record. */
    ARRAY(struct table_position) positions; /* The same tables, sorted by number. */
};

/* Makes the image of a new file, with one record and with nothing durable yet. */
sks_status manifest_image_start(struct manifest_image *image, const struct manifest *manifest,
                                const char *order_name);

/* Takes over the bytes of a manifest of the current format that was read from a file. */
sks_status manifest_image_adopt(struct manifest_image *image, struct manifest *manifest);

sks_status manifest_image_add_record(struct manifest_image *image, const struct manifest *manifest);

/* Frees the image, and zeroes it. */
void manifest_image_free(struct manifest_image *image);

#endif
