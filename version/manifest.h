/* The manifest says which files make up the database. It is small, so each change replaces it
 * whole by a rename: it never grows with history, and a reader never sees half a change.
 *
 *   | header(value: the flushed sequence) | frame(first: the next file number) |
 *   body:  | the database's identity: u64 | log count | log | ... | table count | table | ... |
 *          | stretch count | stretch | ... | origin: its sequence, then unless 0 a position |
 *   log:   | number | sealed length, or 0 | identity: u64 |
 *   table: | run | number | size | fingerprint: u64 |
 *   stretch: | history: u64 | last sequence | number | size |
 *
 * The numbers are varints. Logs are oldest first. Run 0 is the range table, if there is one; the
 * rest count from the oldest, and list their tables in key order. Format 1 has no identities,
 * and ends after the tables.
 *
 * A copy is replaced along with it, before any file is removed or any new log is written to. It
 * shows up a manifest that was put back or came from elsewhere, by which an open would sweep away
 * live files. And it tells repair which files a crash left behind that were out of use.
 */
#ifndef VERSION_MANIFEST_H
#define VERSION_MANIFEST_H

#include "base/array.h"
#include "base/format/write.h"
#include "version/directory.h"

struct manifest_log {
    uint64_t number, sealed_length, identity;
};

struct log_array {
    ARRAY_FIELDS(struct manifest_log);
};

/* In an entry that is from a listing. */
#define LOG_IDENTITY_UNKNOWN UINT64_MAX

struct manifest_table {
    uint64_t run, number, size, fingerprint;
};

/* Commits that are all in the tables (history.h). The number and the size are of the log that is
 * kept, or 0. */
struct segment {
    uint64_t history, last, number, size;
};

struct segment_array {
    ARRAY_FIELDS(struct segment);
};

/* Starts zeroed. */
struct manifest {
    uint64_t identity; /* of this file, and new at each change; 0 in format 1 */
    unsigned version;  /* of the format, as read */
    uint64_t database; /* its identity; 0 in format 1 */
    uint64_t flushed;  /* every write up to this sequence is in the tables */
    uint64_t next_number;
    struct log_array logs;
    ARRAY(struct manifest_table) tables;
    struct segment_array past; /* oldest first */
    struct origin origin;
    uint64_t checksum; /* as read: changes with the contents */
};

sks_status manifest_decode(struct manifest *manifest, sks_slice bytes, const char *path,
                           const char *order_name);

/* Each replaces `manifest`, which must be freed even after a failure. Only the first checks it
 * against the copy. */
sks_status manifest_read(const struct directory *directory, struct manifest *manifest);
sks_status manifest_read_alone(const struct directory *directory, struct manifest *manifest);
sks_status manifest_read_copy(const struct directory *directory, struct manifest *manifest);
sks_status manifest_read_file(const struct directory *directory, const struct file *file,
                              struct manifest *manifest);

/* SKS_CORRUPT if the copy is intact, and is later or of another database. Beside a manifest of
 * format 1, only if it also lists a file that would be lost. */
sks_status manifest_check_against_copy(const struct directory *directory,
                                       const struct manifest *manifest);

/* Whether the copy is intact, and is of this manifest. Sets no message. */
bool manifest_matches_copy(const struct directory *directory, const struct manifest *manifest);

enum manifest_state {
    MANIFEST_READABLE,
    MANIFEST_MISSING,
    MANIFEST_UNSUPPORTED, /* It is of a newer format or another order. */
    MANIFEST_UNREADABLE,
};

/* Reads the identity from the manifest's header, and leaves the thread's error alone. */
enum manifest_state manifest_read_identity(const struct directory *directory, uint64_t *identity);

/* Lists every listinged file, by its number alone, in place of a manifest that is lost. */
sks_status manifest_from_listing(struct manifest *manifest, const struct listing *listing);

/* For readers beside a writer: whether the file is no longer the one that `manifest` was read from,
 * and whether it no longer lists a file. Neither sets a message. */
bool manifest_has_changed(const struct directory *directory, const struct manifest *manifest);
bool manifest_has_dropped(const struct directory *directory, enum file_kind kind, uint64_t number);

/* Durably replaces the file, and with it the names of all new files. It first raises the manifest's
 * next file number, which is what orders a manifest against its copy. After a failure, `in_doubt`
 * says whether the new manifest may be the one on disk. */
sks_status manifest_write(struct directory *directory, struct manifest *manifest, bool *in_doubt);

/* The same without the copy, over a manifest of format 1. If a crash left that beside a copy,
 * release 1.0.0 could go on with the database, and the copy would fall behind unnoticed. */
sks_status manifest_write_alone(struct directory *directory, struct manifest *manifest,
                                bool *in_doubt);

/* The log's entry, or NULL. */
const struct manifest_log *manifest_find_log(const struct manifest *manifest, uint64_t number);

/* Fills a set (base/numbers.h) with the numbers of the listed files of one kind. */
sks_status manifest_numbers(const struct manifest *manifest, enum file_kind kind,
                            struct numbers *numbers);

bool manifest_lists(const struct manifest *manifest, enum file_kind kind, uint64_t number);

/* Removes the listinged files that the manifest does not list. */
sks_status manifest_delete_unlisted(const struct manifest *manifest,
                                    const struct directory *directory,
                                    const struct listing *listing);

void manifest_free(struct manifest *manifest);

#endif
