#include "repair/live_files.h"

#include "repair/aside.h"
#include "repair/salvage.h"

static bool is_present(const struct live_files *live, uint64_t number)
{
    return numbers_contain(&live->listing.numbers[FILE_TABLE], number) ||
           numbers_contain(&live->listing.numbers[FILE_LOG], number);
}

/* Finds out whether any listed file opens and has the identity that the manifest gives for it. */
static sks_status find_own_file(struct live_files *live, bool *found)
{
    const struct manifest *manifest = &live->manifest;
    sks_status status = SKS_CORRUPT;
    for (size_t i = 0; i < manifest->logs.count && status == SKS_CORRUPT; i++) {
        struct wal_reader reader;
        status = replay_open_log(&reader, live->directory, &manifest->logs.items[i]);
        wal_reader_close(&reader);
    }
    for (size_t i = 0; i < manifest->tables.count && status == SKS_CORRUPT; i++) {
        struct table *table = NULL;
        status =
            version_open_table(live->directory, &manifest->tables.items[i], &table, &(bool){false});
        table_release(table);
    }
    *found = status != SKS_CORRUPT;
    return salvage_may_help(status) ? SKS_OK : status;
}

/* A manifest that lists a missing file may be from another time than the files. */
static bool lists_only_present(const struct live_files *live)
{
    const struct manifest *manifest = &live->manifest;
    bool present = true;
    for (size_t i = 0; i < manifest->logs.count; i++)
        present &= is_present(live, manifest->logs.items[i].number);
    for (size_t i = 0; i < manifest->tables.count; i++)
        present &= is_present(live, manifest->tables.items[i].number);
    return present;
}

/* Reads the manifest. If the manifest is lost or its copy contradicts it, takes whichever of the
 * two matches the files. Sets `is_suspect` if the manifest may belong to other files than these. */
static sks_status read_manifest(struct live_files *live, struct damage_report *damage_report,
                                bool *is_suspect)
{
    const struct directory *directory = live->directory;
    struct manifest *manifest = &live->manifest;
    sks_status status = manifest_read(directory, manifest);
    *is_suspect = status != SKS_OK || !lists_only_present(live);
    if (status != SKS_CORRUPT)
        return status;
    damage_report_add(damage_report, NULL);
    TRY(aside_keep(directory, MANIFEST_NAME));
    unsigned readable = 0;
    bool copy_is_empty = false;
    for (int is_copy = 1; is_copy >= 0; is_copy--) {
        status = is_copy ? manifest_read_copy(directory, manifest)
                         : manifest_read_alone(directory, manifest);
        if (salvage_may_help(status))
            continue;
        TRY(status);
        bool borne_out = false;
        /* The record before a damaged one lacks the newest files. */
        if (lists_only_present(live) && (is_copy || !manifest_has_torn_record(manifest)))
            TRY(find_own_file(live, &borne_out));
        if (borne_out)
            return SKS_OK;
        readable++;
        copy_is_empty |= is_copy && manifest->logs.count + manifest->tables.count == 0;
    }
    /* No file can confirm an empty manifest, and nothing contradicts this one. */
    if (copy_is_empty && readable == 1)
        return manifest_read_copy(directory, manifest);
    live->manifest_lost = true;
    return manifest_from_listing(manifest, &live->listing);
}

/* Sets aside the files that the manifest does not list. If the manifest is the wrong one, those
 * files hold the data. */
static sks_status set_aside_unlisted(const struct live_files *live)
{
    for (enum file_kind kind = FILE_LOG; kind <= FILE_TABLE; kind++) {
        for (size_t i = 0; i < live->listing.numbers[kind].count; i++) {
            const uint64_t number = live->listing.numbers[kind].items[i];
            struct file_name name;
            if (!manifest_lists(&live->manifest, kind, number))
                TRY(aside_keep(live->directory, file_name(kind, number, &name)));
        }
    }
    return SKS_OK;
}

/* A table supersedes its inputs only if one of the inputs is gone. Until then the manifest may
 * never have listed the table, and reading both the table and its inputs does no harm. */
static sks_status note_superseded(struct live_files *live, const struct table *table)
{
    struct numbers *superseded = &live->superseded;
    const bool unfinished_load = table->base == 0;
    bool took_effect = false;
    enum replaced_kind kind;
    for (struct parser parser = parser_of(table->properties.replaced); parser.left > 0;) {
        const uint64_t number = replaced_parse(&parser, &kind);
        took_effect |= kind == REPLACED_INPUT && !is_present(live, number);
    }
    for (struct parser parser = parser_of(table->properties.replaced); parser.left > 0;) {
        const uint64_t number = replaced_parse(&parser, &kind);
        if (kind == REPLACED_EARLIER || (kind == REPLACED_INPUT && took_effect) ||
            (kind == REPLACED_SIBLING && unfinished_load))
            TRY(ARRAY_APPEND(superseded, number));
    }
    return unfinished_load ? ARRAY_APPEND(superseded, table->number) : SKS_OK;
}

/* Finds the files that the lost manifest would not have listed. */
static sks_status find_superseded(struct live_files *live)
{
    const struct manifest_table *entries = live->manifest.tables.items;
    for (size_t i = 0; i < live->manifest.tables.count; i++) {
        struct table *table;
        sks_status status =
            version_open_table(live->directory, &entries[i], &table, &(bool){false});
        /* A read that fails only once must not hide the table's list of replaced files. */
        if (salvage_may_help(status))
            status = version_open_table(live->directory, &entries[i], &table, &(bool){false});
        if (salvage_may_help(status))
            continue;
        TRY(status);
        status = note_superseded(live, table);
        table_release(table);
        TRY(status);
    }
    numbers_sort(&live->superseded);
    return SKS_OK;
}

sks_status live_files_find(struct live_files *live, struct damage_report *damage_report)
{
    bool is_suspect;
    TRY(read_manifest(live, damage_report, &is_suspect));
    directory_skip_numbers(live->directory, live->manifest.next_number);
    if (is_suspect)
        TRY(set_aside_unlisted(live));
    return live->manifest_lost ? find_superseded(live) : SKS_OK;
}

void live_files_free(struct live_files *live)
{
    ARRAY_FREE(&live->superseded);
    manifest_free(&live->manifest);
    listing_free(&live->listing);
}
