/* The manifest says which files make up the database. manifest_codec.h has its encoding, and
 * manifest_writer.h says how it is changed.
 *
 * Logs are listed oldest first. Run 0 is the range table, if there is one. The other runs are
 * numbered from the oldest, and list their tables in key order. The value tables come last, in the
 * order of their ids, as the run VALUE_RUN.
 *
 * A copy of the manifest is written along with the manifest, before any file is removed and before
 * any new log is written to. The copy exposes a manifest that was restored from an earlier time or
 * came from another database, with which an open would delete live files. The copy also tells
 * repair which of the files that a crash left behind were already obsolete.
 */
#ifndef VERSION_MANIFEST_H
#define VERSION_MANIFEST_H

#include "base/array.h"
#include "base/format/write.h"
#include "sstable/survey.h"
#include "version/directory.h"

struct manifest_log {
    uint64_t number, sealed_length, identity;
};

struct log_array {
    ARRAY_FIELDS(struct manifest_log);
};

/* The identity of a log whose entry was made from a directory listing. */
#define LOG_IDENTITY_UNKNOWN UINT64_MAX

#define VALUE_RUN UINT64_C(0xffffffff)

struct manifest_table {
    uint64_t run, number, size, fingerprint;
    struct survey survey;
};

struct table_entries {
    ARRAY_FIELDS(struct manifest_table);
};

/* A segment of history whose commits are all in tables (history.h). The number and the size are
 * those of the kept log, or 0 if no log is kept. */
struct segment {
    uint64_t history, last, number, size;
};

struct segment_array {
    ARRAY_FIELDS(struct segment);
};

/* A manifest starts zeroed. */
struct manifest {
    /* The identity of the record in force, which is new at each change. It is 0 in format 1. */
    uint64_t identity;
    unsigned version;  /* The format version of the file that was read. */
    uint64_t database; /* The database's identity. It is 0 in format 1. */
    uint64_t flushed;  /* Every write up to this sequence number is in the tables. */
    uint64_t next_number;
    struct log_array logs;
    struct table_entries tables;
    struct segment_array past; /* The past segments of history, oldest first. */
    struct origin origin;
    /* What is known of the file that was read. */
    struct {
        sks_buffer bytes;
        uint64_t checksum; /* It covers the intact records, and not the checkpoint. */
        uint64_t header_size, records_start, durable_size, intact_size;
        /* The size of the copy, or 0 unless the copy is durable, lists the same files, and has only
         * records that this file has too. manifest_check_against_copy() sets this field. */
        uint64_t copy_size;
    } file;
};

/* Returns whether the file that was read has the current format, and is known to be durable. */
static inline bool manifest_is_durable(const struct manifest *manifest)
{
    return manifest->version == FORMAT_VERSION &&
           manifest->file.durable_size == manifest->file.intact_size;
}

/* Returns whether the file that was read ends with a record that is not intact. */
bool manifest_has_torn_record(const struct manifest *manifest);

/* Each of these functions replaces the contents of `manifest`, which must be freed even after a
 * failure. Only manifest_read() checks the manifest against the copy. */
sks_status manifest_read(const struct directory *directory, struct manifest *manifest);
sks_status manifest_read_alone(const struct directory *directory, struct manifest *manifest);
sks_status manifest_read_copy(const struct directory *directory, struct manifest *manifest);
sks_status manifest_read_file(const struct directory *directory, const struct file *file,
                              struct manifest *manifest);

/* Returns SKS_CORRUPT if the copy is intact, and is either later than the manifest or from another
 * database. Beside a manifest of format 1, such a copy counts only if it lists a file that an open
 * would delete. */
sks_status manifest_check_against_copy(const struct directory *directory,
                                       struct manifest *manifest);

enum manifest_state {
    MANIFEST_READABLE,
    MANIFEST_MISSING,
    MANIFEST_UNSUPPORTED, /* The manifest has a newer format or another key order. */
    MANIFEST_UNREADABLE,
};

/* Reads the identity from the start of the manifest, and leaves the thread's error alone. */
enum manifest_state manifest_read_identity(const struct directory *directory, uint64_t *identity);

/* Returns whether the manifest on disk is known to be this one. As a rule, only its start is read.
 */
bool manifest_is_current(const struct directory *directory, const struct manifest *manifest);

/* Stands in for a lost manifest: lists every file that was found in the directory, by its number
 * alone. */
sks_status manifest_from_listing(struct manifest *manifest, const struct listing *listing);

/* These two functions serve readers that run beside a writer. The first returns whether the
 * manifest on disk is no longer the one that `manifest` was read from. The second returns whether
 * the manifest on disk no longer lists a file. Neither sets an error message. */
bool manifest_has_changed(const struct directory *directory, const struct manifest *manifest);
bool manifest_has_dropped(const struct directory *directory, enum file_kind kind, uint64_t number);

/* Returns the manifest's entry for a log, or NULL. */
const struct manifest_log *manifest_find_log(const struct manifest *manifest, uint64_t number);

/* Fills a set (base/numbers.h) with the numbers of the listed files of one kind. */
sks_status manifest_numbers(const struct manifest *manifest, enum file_kind kind,
                            struct numbers *numbers);

bool manifest_lists(const struct manifest *manifest, enum file_kind kind, uint64_t number);

/* Removes each file of the directory listing that the manifest does not list. */
sks_status manifest_delete_unlisted(const struct manifest *manifest,
                                    const struct directory *directory,
                                    const struct listing *listing);

/* Removes all the files of the database, and syncs the directory. */
sks_status manifest_delete_database(const struct directory *directory,
                                    const struct listing *listing);

void manifest_free(struct manifest *manifest);

#endif
