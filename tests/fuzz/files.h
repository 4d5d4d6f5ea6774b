/* The scratch database "db" as the fuzz targets see it: a directory of files to swap in and out. */
#ifndef TESTS_FUZZ_FILES_H
#define TESTS_FUZZ_FILES_H

#include "tests/fuzz/target.h"
#include "version/manifest.h"

/* The options that an input asks for: the reversed order if it names that. */
sks_options options_for(sks_slice input);

/* Empties the directory, or creates it. */
void clear_database(void);

/* Likewise, and describes it for the engine's parts. Call directory_free() afterwards. */
void enter_empty_database(struct directory *directory, sks_slice input);

void store_file(const char *path, sks_slice bytes);
void append_file(sks_buffer *bytes, const char *path);

/* Writes and frees the manifest. */
void store_manifest(struct directory *directory, struct manifest *manifest);

/* Makes a database of table 1 alone, which must have been written. */
void store_manifest_of_first_table(struct directory *directory);

#endif
