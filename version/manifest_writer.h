/* The manifest's writer keeps the manifest and its copy up to date (manifest_codec.h).
 *
 * A change is appended to both files as one record, in these steps:
 *
 * 1. The directory is synced, so that no crash keeps the record and loses a file that it lists.
 * 2. The record is written to the manifest and synced. The manifest's checkpoint then says so.
 * 3. The same is done to the copy, which is therefore never ahead of the manifest.
 *
 * If the same files stay in use, only step 2 is needed, and the copy gets the record along with the
 * next change. A copy that lacks such a record still guards the same files.
 *
 * Both files are replaced by a rename instead once the appended records outweigh the first record,
 * so the manifest does not grow with the database's age. They are also replaced after a failure,
 * and whenever they are not exactly as the writer left them.
 */
#ifndef VERSION_MANIFEST_WRITER_H
#define VERSION_MANIFEST_WRITER_H

#include "version/manifest_codec.h"

/* The index of the manifest is 0, and the index of the copy is 1. */
enum { MANIFEST_FILES = 2 };

/* The caller sets the first field and zeroes the rest. */
struct manifest_writer {
    struct directory *directory;
    struct manifest_image image; /* The manifest's contents, or empty if those are not known. */
    uint64_t durable_sizes[MANIFEST_FILES];
};

/* Continues the files of a manifest that has just been read, and of its matching copy. The manifest
 * must be durable. */
sks_status manifest_writer_resume(struct manifest_writer *writer, struct manifest *manifest);

/* Makes a manifest durable where it lies, after the last writer has left that in doubt. This takes
 * no space on the disk. The file gets the identity that `manifest` has now. */
sks_status manifest_make_durable(struct directory *directory, struct manifest *manifest);

/* Durably records a manifest. Every call first raises the manifest's next file number, because that
 * number orders a manifest against its copy. After a failure, `in_doubt` says whether the new
 * manifest may nevertheless be the one on disk. */
sks_status manifest_writer_record(struct manifest_writer *writer, struct manifest *manifest,
                                  bool changes_files, bool *in_doubt);

void manifest_writer_free(struct manifest_writer *writer);

/* Works like manifest_writer_record(), and always replaces both files. */
sks_status manifest_write(struct directory *directory, struct manifest *manifest, bool *in_doubt);

/* Works like manifest_write(), but writes no copy. This is the first step of replacing a manifest
 * of format 1. If a crash left a format 1 manifest beside a copy, release 1.0.0 could go on using
 * the database, and the copy would fall behind unnoticed. */
sks_status manifest_write_alone(struct directory *directory, struct manifest *manifest,
                                bool *in_doubt);

#endif
