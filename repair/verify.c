/* sks_verify() reads every file and reports the damage. It reads with pread(), so a failing disk
 * gives a finding and not a signal. */
#include "sstable/verify.h"
#include "base/numbers.h"
#include "base/os/random.h"
#include "repair/damage_report.h"
#include "repair/references.h"
#include "version/replay.h"

/* A busy writer replaces files while they are being verified. Verification then makes another round
 * for the new files, up to this many rounds. */
enum { ROUNDS_MAX = 4 };

struct verification {
    struct directory directory;
    struct damage_report damage_report;
    struct progress progress;
    struct listing listing;
    struct manifest manifest;
    struct numbers checked; /* The digests of the tables that earlier rounds have read. */
    bool manifest_lost;
    uint64_t last_run;
    sks_buffer last_key;
    bool overtaken; /* A file of this round's manifest has become obsolete. */
};

/* Reports damage to a file, unless the writer has dropped the file meanwhile. */
static sks_status report_unless_dropped(struct verification *verification, enum file_kind kind,
                                        uint64_t number, sks_status status)
{
    if (status != SKS_CORRUPT && status != SKS_IO_ERROR)
        return status;
    if (manifest_has_dropped(&verification->directory, kind, number))
        verification->overtaken = true;
    else
        damage_report_add(&verification->damage_report, NULL);
    return SKS_OK;
}

static void note_fault(void *damage_report, sks_status status)
{
    (void)status;
    damage_report_add(damage_report, NULL);
}

/* Checks that a table starts after the end of the previous table of the same run. */
static sks_status verify_place(struct verification *verification, const struct table *table,
                               uint64_t run)
{
    const bool overlaps = run != 0 && run == verification->last_run &&
                          order_compare(table_order(table), buffer_slice(&verification->last_key),
                                        table->properties.first) >= 0;
    verification->last_run = run;
    TRY(buffer_assign(&verification->last_key, table->properties.last));
    return overlaps ? fail_damage(table->file.path, "keys overlap the table before it in its run",
                                  table->properties.data_offset)
                    : SKS_OK;
}

static sks_status verify_table(struct verification *verification,
                               const struct manifest_table *entry)
{
    struct directory *directory = &verification->directory;
    struct table *table = NULL;
    sks_status status = version_open_table(directory, entry, &table, &(bool){false});
    if (status == SKS_OK)
        status =
            table_verify(table, note_fault, &verification->damage_report, &verification->progress);
    if (status == SKS_OK)
        status = verify_place(verification, table, entry->run);
    table_release(table);
    return report_unless_dropped(verification, FILE_TABLE, entry->number, status);
}

static sks_status verify_log(struct verification *verification, const struct manifest_log *entry)
{
    struct directory *directory = &verification->directory;
    struct wal_reader reader;
    struct wal_record record;
    sks_status status = replay_open_log(&reader, directory, entry);
    while (status == SKS_OK && (status = wal_read(&reader, &record)) == SKS_OK)
        status = progress_advance(&verification->progress, reader.record_size);
    /* Without the manifest it is unknown whether the log was sealed, so a hole may be more than a
     * torn tail. */
    const uint64_t end = reader.offset;
    if (status == SKS_NOT_FOUND && verification->manifest_lost)
        status = wal_skip(&reader);
    if (status == SKS_OK && reader.offset > end)
        status = fail_damage(reader.file.path, "damaged record", end);
    wal_reader_close(&reader);
    return report_unless_dropped(verification, FILE_LOG, entry->number,
                                 status == SKS_NOT_FOUND ? SKS_OK : status);
}

/* Checks that the logs, each of which is intact, also hold well-formed commits with none
 * missing. */
static sks_status verify_history(struct verification *verification)
{
    struct directory *directory = &verification->directory;
    struct replay_logs logs = {0};
    struct replay replay = {directory, directory->memtable_size,
                            .sequence = verification->manifest.flushed,
                            .progress = &verification->progress};
    sks_status status = replay_open(&logs, directory, &verification->manifest);
    if (status == SKS_OK)
        status = replay_run(&replay, &logs);
    if (status == SKS_CORRUPT && !manifest_has_changed(directory, &verification->manifest))
        damage_report_add(&verification->damage_report, NULL);
    replay_free(&replay);
    replay_close(&logs);
    return status == SKS_CORRUPT ? SKS_OK : status;
}

/* Returns a hash of a table's entry in the manifest. The hash leaves out the run, because runs are
 * renumbered between rounds. */
static uint64_t digest(const struct manifest_table *entry)
{
    const uint64_t fields[] = {entry->run == 0, entry->number, entry->size, entry->fingerprint};
    return hash_secretly(slice_of(fields, sizeof fields));
}

static uint64_t unchecked_bytes(const struct verification *verification)
{
    const struct manifest *manifest = &verification->manifest;
    uint64_t bytes = 0;
    for (size_t i = 0; i < manifest->tables.count; i++)
        if (!numbers_contain(&verification->checked, digest(&manifest->tables.items[i])))
            bytes += manifest->tables.items[i].size;
    return bytes;
}

static sks_status verify_tables(struct verification *verification)
{
    const struct manifest_table *entries = verification->manifest.tables.items;
    const size_t count = verification->manifest.tables.count;
    for (size_t i = 0; i < count; i++)
        if (!numbers_contain(&verification->checked, digest(&entries[i])))
            TRY(verify_table(verification, &entries[i]));
    for (size_t i = 0; i < count; i++)
        TRY(ARRAY_APPEND(&verification->checked, digest(&entries[i])));
    numbers_sort(&verification->checked);
    return SKS_OK;
}

static sks_status verify_references(struct verification *verification)
{
    const sks_status status = references_verify(&verification->directory, &verification->manifest);
    if (status != SKS_CORRUPT && status != SKS_IO_ERROR)
        return status;
    if (!manifest_has_changed(&verification->directory, &verification->manifest))
        damage_report_add(&verification->damage_report, NULL);
    return SKS_OK;
}

static sks_status verify_round(struct verification *verification)
{
    struct manifest *manifest = &verification->manifest;
    const sks_status status = manifest_read(&verification->directory, manifest);
    verification->manifest_lost = status == SKS_CORRUPT;
    if (verification->manifest_lost) {
        damage_report_add(&verification->damage_report, NULL);
        TRY(manifest_from_listing(manifest, &verification->listing));
    } else {
        TRY(status);
    }
    TRY(progress_expect(&verification->progress, unchecked_bytes(verification)));
    const size_t known = verification->damage_report.count;
    for (size_t i = 0; i < manifest->logs.count; i++)
        TRY(verify_log(verification, &manifest->logs.items[i]));
    if (status == SKS_OK && verification->damage_report.count == known)
        TRY(verify_history(verification));
    TRY(verify_tables(verification));
    return verification->damage_report.count == 0 && !verification->overtaken
               ? verify_references(verification)
               : SKS_OK;
}

/* A program that was once started on the real LevelDB has made a second database in this
 * directory. */
static void report_leveldb_database(struct verification *verification)
{
    const char *name = verification->listing.leveldb_manifest.text;
    if (name[0] == '\0')
        return;
    struct file_path path;
    error_set_in_file(
        folder_path(&verification->directory.folder, name, &path), 0, 0,
        "the directory also holds a LevelDB database, whose writes Skipstone does not "
        "see; move LevelDB's files to another directory, and copy their data with "
        "`skipstone import-leveldb`");
    damage_report_add(&verification->damage_report, NULL);
}

static sks_status verify(struct verification *verification, const char *path,
                         const sks_options *options)
{
    struct directory *directory = &verification->directory;
    TRY(directory_init(directory, options));
    directory->settings.map = false;
    directory->settings.beside_writer = true;
    TRY(folder_open(&directory->folder, path, false));
    TRY(directory_inspect_and_lock(directory, 0, &verification->listing));
    unsigned rounds = 0;
    do {
        verification->overtaken = false;
        verification->last_run = 0;
        TRY(verify_round(verification));
    } while (verification->overtaken && verification->damage_report.count == 0 &&
             ++rounds < ROUNDS_MAX);
    TRY(damage_report_check_copy(&verification->damage_report, &verification->listing));
    report_leveldb_database(verification);
    return failure_raise(&verification->damage_report.first);
}

sks_status sks_verify(const char *path, const sks_options *options, sks_damage_report report,
                      void *context)
{
    REQUIRE(path);
    struct verification verification = {
        .damage_report = {&verification.directory, report, .context = context},
        .progress = progress_of_call()};
    const sks_status status = verify(&verification, path, options);
    manifest_free(&verification.manifest);
    ARRAY_FREE(&verification.checked);
    sks_buffer_free(&verification.last_key);
    listing_free(&verification.listing);
    directory_free(&verification.directory);
    return status;
}
