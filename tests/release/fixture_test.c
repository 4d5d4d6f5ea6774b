/* What each release wrote stays readable, and what a newer format writes is refused. */
#include <dirent.h>
#include <glob.h>
#include <limits.h>
#include <sys/stat.h>
#include <unistd.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "backwards.h"
#include "listing.h"
#include "records.h"

static const char *fixture;
static const char *database; /* in it, of which the test has a copy */

static sks_buffer read_file(const char *path)
{
    FILE *in = fopen(path, "rb");
    struct stat status;
    EXPECT(in != NULL && fstat(fileno(in), &status) == 0, "cannot open %s", path);
    sks_buffer bytes = {.data = calloc(1, status.st_size + 1), .size = status.st_size};
    EXPECT(bytes.data != NULL && fread(bytes.data, 1, bytes.size, in) == bytes.size,
           "cannot read %s", path);
    assert_int_equal(fclose(in), 0);
    return bytes;
}

static void write_file(const char *path, sks_buffer bytes)
{
    FILE *out = fopen(path, "wb");
    EXPECT(out != NULL && fwrite(bytes.data, 1, bytes.size, out) == bytes.size && fclose(out) == 0,
           "cannot write %s", path);
}

/* The result lasts until the next call. */
static const char *join(const char *directory, const char *name)
{
    static char path[PATH_MAX];
    assert_in_range(snprintf(path, sizeof path, "%s/%s", directory, name), 1, sizeof path - 1);
    return path;
}

static void each_file(void (*visit)(const char *name))
{
    DIR *directory = opendir(join(fixture, database));
    EXPECT(directory != NULL, "no database in %s", fixture);
    for (const struct dirent *entry; (entry = readdir(directory)) != NULL;)
        if (entry->d_name[0] != '.')
            visit(entry->d_name);
    assert_int_equal(closedir(directory), 0);
}

static void copy_file(const char *name)
{
    sks_buffer bytes = read_file(join(fixture, text("%s/%s", database, name).data));
    write_file(join(scratch("db"), name), bytes);
    free(bytes.data);
}

static void copy_fixture(const char *name)
{
    database = name;
    assert_int_equal(mkdir(scratch("db"), 0700), 0);
    each_file(copy_file);
}

static void expect_same_file(const char *name)
{
    sks_buffer stored = read_file(join(fixture, text("%s/%s", database, name).data));
    sks_buffer copy = read_file(join(scratch("db"), name));
    EXPECT(same(sks_buffer_slice(&stored), sks_buffer_slice(&copy)), "%s has changed", name);
    free(stored.data);
    free(copy.data);
}

static void expect_unchanged(void)
{
    each_file(expect_same_file);
    const size_t stored = count_files(join(fixture, database), "", NULL);
    assert_int_equal(count_files(scratch("db"), "", NULL), stored);
}

/* Offsets in a header whose three varints take a byte each. */
enum { CHECK = 8, BODY_SIZE = 16, VERSION, FEATURES, BODY };
enum { CURRENT_FORMAT = 3 };

/* Every file of the copy that matches the pattern is in today's format, and there is such a file.
 */
static void expect_current_format(const char *pattern)
{
    glob_t found = {0};
    assert_int_equal(glob(join(scratch("db"), pattern), 0, NULL, &found), 0);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        sks_buffer bytes = read_file(found.gl_pathv[i]);
        const uint8_t version = bytes.size > BODY ? ((const uint8_t *)bytes.data)[VERSION] : 0;
        EXPECT(version == CURRENT_FORMAT, "%s has version %u", found.gl_pathv[i], version);
        free(bytes.data);
    }
    globfree(&found);
}

static void expect_contents(sks_db *db)
{
    char *listing = NULL;
    size_t size = 0;
    FILE *out = open_memstream(&listing, &size);
    EXPECT(out != NULL, "out of memory");
    sks_iter *iter;
    sks_buffer value = {0};
    sks_status status;
    OK(sks_iter_create(db, NULL, &iter));
    while ((status = sks_iter_next(iter)) == SKS_OK) {
        list_entry(out, sks_iter_key(iter), sks_iter_value(iter), sks_iter_expiry(iter));
        OK(sks_get(db, sks_iter_key(iter), &value));
        assert_true(same(sks_buffer_slice(&value), sks_iter_value(iter)));
    }
    EXPECT_STATUS(status, SKS_NOT_FOUND);
    sks_iter_destroy(iter);
    sks_buffer_free(&value);
    assert_int_equal(fclose(out), 0);

    sks_buffer expected = read_file(join(fixture, "contents.txt"));
    assert_string_equal(listing, expected.data);
    for (int i = 1; i < 400; i++) {
        const bool listed = strstr(expected.data, text("\nkey-%03d\t", i).data) != NULL;
        EXPECT_STATUS(sks_get(db, text("key-%03d", i), NULL), listed ? SKS_OK : SKS_NOT_FOUND);
    }
    free(expected.data);
    free(listing);
}

static void expect_whole(const sks_options *options)
{
    sks_db *db;
    OK(sks_verify(scratch("db"), options, NULL, NULL));
    OK(sks_open(scratch("db"), options, &db));
    expect_contents(db);
    OK(sks_close(db));
}

static void the_fixture_opens_whole_in_every_mode(void **state)
{
    copy_fixture("db");
    expect_whole(&(sks_options){.read_only = true});
    expect_whole(&(sks_options){.read_only = true, .no_mmap = true});
    expect_unchanged();
    expect_whole(NULL);
    expect_current_format("skipstone.manifest*");
    expect_whole(NULL);
}

static void the_fixture_stays_whole_through_compaction(void **state)
{
    copy_fixture("db");
    sks_db *db;
    OK(sks_open(scratch("db"), NULL, &db));
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    expect_current_format("*.table");
    expect_whole(NULL);
}

static void the_fixture_is_repaired_whole_without_its_manifest(void **state)
{
    copy_fixture("db");
    assert_int_equal(remove(scratch("db/skipstone.manifest")), 0);
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
    expect_whole(NULL);
}

static bool is_format_1(void)
{
    return access(join(fixture, "db/skipstone.manifest-copy"), F_OK) != 0;
}

/* As when a backup is copied over the upgraded database, and 1.0.0 then opens it. */
static void a_way_back_leaves_a_copy_of_the_manifest_that_is_passed_over(void **state)
{
    if (!is_format_1())
        skip();
    copy_fixture("db");
    sks_db *db = open_db(NULL);
    put(db, "key-001", "from the later release");
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    each_file(copy_file);
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_CORRUPT); /* it would remove the tables */

    sks_buffer copy = read_file(scratch("db/skipstone.manifest-copy"));
    OK(sks_destroy(scratch("db")));
    copy_fixture("db");
    write_file(scratch("db/skipstone.manifest-copy"), copy);
    free(copy.data);
    expect_whole(&(sks_options){.read_only = true});
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
    expect_whole(NULL);
    expect_whole(NULL);
}

static void a_reader_follows_the_upgrade_but_not_into_another_database(void **state)
{
    copy_fixture("db");
    sks_db *readers[] = {open_db(&(sks_options){.read_only = true}),
                         open_db(&(sks_options){.read_only = true})};
    expect_whole(NULL);
    OK(sks_refresh(readers[0]));
    write_file(scratch("db/keeps-the-directory"), (sks_buffer){.data = ""});
    OK(sks_destroy(scratch("db")));
    for (int is_fixture = 1; is_fixture >= 0; is_fixture--) {
        if (is_fixture)
            each_file(copy_file);
        else
            OK(sks_close(open_db(NULL)));
        for (size_t i = 0; i < 2; i++) {
            if (is_format_1() || !is_fixture) /* a copy of a later format has the same identity */
                EXPECT_STATUS(sks_refresh(readers[i]), SKS_NO_DATABASE);
            expect_contents(readers[i]);
        }
        OK(sks_destroy(scratch("db")));
    }
    OK(sks_close(readers[0]));
    OK(sks_close(readers[1]));
}

static void a_custom_order_and_filter_still_apply(void **state)
{
    copy_fixture("backwards");
    int turned_away = 0;
    sks_db *db = open_backwards(scratch("db"), &turned_away);
    expect_scan(db, NULL, false, "g=5 f=4 c=3 a=1");
    OK(sks_get(db, sks_text("c"), NULL));
    EXPECT_STATUS(sks_get(db, sks_text("b"), NULL), SKS_NOT_FOUND);
    assert_int_equal(turned_away, 1);
    OK(sks_close(db));
}

static void copy_or_skip(const char *name)
{
    if (access(join(fixture, name), F_OK) != 0) /* It belongs to another format. */
        skip();
    copy_fixture(name);
}

static void expect_last_position(sks_db *db)
{
    sks_position position;
    OK(sks_applied_position(db, &position, NULL));
    assert_memory_equal(&position, &last_applied, sizeof position);
}

static void expect_records(sks_db *db)
{
    for (unsigned i = 0; i < RECORDS; i++)
        expect_get(db, record_key(i).data, record_value(i, is_edited(i)).data);
    assert_int_equal(count_keys(db), RECORDS);
    expect_last_position(db);
}

static void expect_coded_records(sks_db *db)
{
    for (unsigned i = 0; i < CODED_RECORDS; i++)
        expect_get(db, coded_key(i).data, coded_value(i, is_coded_edit(i)).data);
    assert_int_equal(count_keys(db), CODED_RECORDS);
    expect_last_position(db);
}

/* Takes the copy through a read-only open, a writable one, and a compaction. */
static void read_upgrade_and_compact(void (*expect)(sks_db *db), uint64_t records)
{
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
    for (int no_mmap = 0; no_mmap < 2; no_mmap++) {
        sks_db *db = open_db(&(sks_options){.read_only = true, .no_mmap = no_mmap});
        expect(db);
        OK(sks_close(db));
    }
    expect_unchanged();

    sks_db *db = open_db(NULL);
    expect_current_format("skipstone.manifest*");
    expect(db);
    OK(sks_compact(db, NULL));
    expect(db);
    assert_int_equal(stats_of(db).table_keys, records);
    OK(sks_close(db));
    expect_current_format("*.table");
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
}

static void a_packed_database_finishes_its_compaction(void **state)
{
    copy_or_skip("packed");
    read_upgrade_and_compact(expect_records, RECORDS);
}

static void a_coded_database_stays_whole(void **state)
{
    copy_or_skip("coded");
    read_upgrade_and_compact(expect_coded_records, CODED_RECORDS);
}

static void expect_large_values(sks_db *db)
{
    sks_iter *iter;
    sks_buffer value = {0};
    OK(sks_iter_create(db, NULL, &iter));
    for (enum large_key number = 0; number < LARGE_KEYS; number++) {
        const sks_slice expected = large_value(number, is_large_edit(number));
        OK(sks_iter_next(iter));
        assert_true(same(sks_iter_value(iter), expected));
        assert_int_equal(sks_iter_expiry(iter) != 0, number == LARGE_EXPIRING);
        OK(sks_get(db, large_key(number), &value));
        assert_true(same(sks_buffer_slice(&value), expected));
        OK(sks_get_part(db, large_key(number), expected.size - 9, 20, &value, NULL));
        assert_int_equal(value.size, 9);
        assert_memory_equal(value.data, (const char *)expected.data + expected.size - 9, 9);
    }
    EXPECT_STATUS(sks_iter_next(iter), SKS_NOT_FOUND);
    sks_iter_destroy(iter);
    sks_buffer_free(&value);
}

static void large_values_stay_whole(void **state)
{
    copy_or_skip("large");
    read_upgrade_and_compact(expect_large_values, LARGE_KEYS);
}

static void large_values_are_repaired_whole_without_the_manifest(void **state)
{
    copy_or_skip("large");
    assert_int_equal(remove(scratch("db/skipstone.manifest")), 0);
    assert_int_equal(remove(scratch("db/skipstone.manifest-copy")), 0);
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
    sks_db *db = open_db(NULL);
    expect_large_values(db);
    OK(sks_close(db));
}

static void expect_busy_records(sks_db *db)
{
    for (unsigned i = 0; i < BUSY_RECORDS; i++)
        expect_get(db, record_key(i).data, is_busy_delete(i) ? NULL : busy_value(i).data);
    assert_int_equal(count_keys(db), BUSY_LIVE_RECORDS);
}

static void a_database_that_was_killed_while_busy_stays_whole(void **state)
{
    copy_or_skip("busy");
    read_upgrade_and_compact(expect_busy_records, BUSY_LIVE_RECORDS);
}

static void a_key_keeps_its_last_spelling(void **state)
{
    copy_or_skip("caseless");
    const sks_options options = {.order = &caseless_order};
    OK(sks_verify(scratch("db"), &options, NULL, NULL));
    sks_db *db = open_db(&options);
    expect_scan(db, NULL, false, "KEY=new");
    OK(sks_close(db));
}

static void the_encoded_batch_still_applies(void **state)
{
    sks_db *db = open_db(NULL);
    for (const char *key = "!0cdefwxy"; *key != '\0'; key++)
        put(db, text("%c", *key).data, "old");
    sks_buffer bytes = read_file(join(fixture, "batch"));
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    OK(sks_batch_decode(batch, sks_buffer_slice(&bytes)));
    OK(sks_write(db, batch, 0));
    expect_scan(db, NULL, false, "0=old a=1 b=2 f=old w=old");
    sks_batch_destroy(batch);
    free(bytes.data);
    OK(sks_close(db));
}

/* Sets one field of a header and mends its checksum, as docs/format.md describes. */
static void rewrite_header(uint8_t *file, int field, uint8_t value)
{
    file[field] = value;
    const uint64_t seed = CHECK ^ XXH3_64bits(file + BODY, file[BODY_SIZE]);
    const uint64_t hash = XXH3_64bits_withSeed(file + BODY_SIZE, BODY - BODY_SIZE, seed);
    for (int i = 2; i < 8; i++)
        file[CHECK + i] = (uint8_t)(hash >> 8 * i);
}

static void expect_refusal(const char *name, int field, uint8_t value)
{
    sks_buffer bytes = read_file(join(scratch("db"), name));
    rewrite_header(bytes.data, field, value);
    write_file(join(scratch("db"), name), bytes);
    free(bytes.data);
    for (int read_only = 0; read_only < 2; read_only++) {
        sks_db *db;
        EXPECT_STATUS(sks_open(scratch("db"), &(sks_options){.read_only = read_only}, &db),
                      SKS_UNSUPPORTED);
        EXPECT_MESSAGE(name);
        EXPECT_MESSAGE("newer");
    }
    EXPECT_STATUS(sks_repair(scratch("db"), NULL, NULL, NULL), SKS_UNSUPPORTED);
    copy_file(name);
}

static void expect_refusals(const char *name)
{
    /* The manifest's copy is never ahead of the manifest, so no release leaves it the newer. */
    if (strcmp(name, "skipstone.lock") == 0 || strcmp(name, "skipstone.manifest-copy") == 0)
        return;
    expect_refusal(name, VERSION, 127);
    expect_refusal(name, FEATURES, 64);
}

static void any_file_in_a_newer_format_is_refused_by_name(void **state)
{
    copy_fixture("db");
    each_file(expect_refusals);
    expect_whole(NULL);
}

static void a_batch_in_a_newer_format_is_refused(void **state)
{
    sks_buffer bytes = read_file(join(fixture, "batch"));
    rewrite_header(bytes.data, VERSION, 127);
    sks_batch *batch;
    OK(sks_batch_create(&batch));
    EXPECT_STATUS(sks_batch_decode(batch, sks_buffer_slice(&bytes)), SKS_UNSUPPORTED);
    sks_batch_destroy(batch);
    free(bytes.data);
}

static sks_status count_piece(void *bytes, const sks_backup_piece *piece)
{
    *(uint64_t *)bytes += piece->bytes.size;
    return SKS_OK;
}

/* Both calls take every byte of a table for a part of some frame. */
static void every_table_passes_the_check_of_a_backup(void **state)
{
    static const char *const names[] = {"db", "packed", "coded", "large", "busy"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        if (access(join(fixture, names[i]), F_OK) != 0)
            continue;
        copy_fixture(names[i]);
        sks_db *db = open_db(&(sks_options){.read_only = true});
        uint64_t bytes = 0;
        OK(sks_backup_stream(db, scratch("first"), count_piece, &bytes));
        assert_true(bytes > stats_of(db).table_bytes);
        OK(sks_backup(db, scratch("first")));
        OK(sks_backup_since(db, scratch("second"), scratch("first")));
        OK(sks_close(db));
        OK(sks_verify(scratch("second"), NULL, NULL, NULL));
        OK(sks_destroy(scratch("first")));
        OK(sks_destroy(scratch("second")));
        OK(sks_destroy(scratch("db")));
    }
}

int main(int argc, char **argv)
{
    EXPECT(argc == 2, "usage: fixture_test FIXTURE");
    fixture = argv[1];
    const struct CMUnitTest tests[] = {
        TEST(the_fixture_opens_whole_in_every_mode),
        TEST(the_fixture_stays_whole_through_compaction),
        TEST(the_fixture_is_repaired_whole_without_its_manifest),
        TEST(a_way_back_leaves_a_copy_of_the_manifest_that_is_passed_over),
        TEST(a_reader_follows_the_upgrade_but_not_into_another_database),
        TEST(a_custom_order_and_filter_still_apply),
        TEST(a_packed_database_finishes_its_compaction),
        TEST(a_coded_database_stays_whole),
        TEST(large_values_stay_whole),
        TEST(large_values_are_repaired_whole_without_the_manifest),
        TEST(a_database_that_was_killed_while_busy_stays_whole),
        TEST(every_table_passes_the_check_of_a_backup),
        TEST(a_key_keeps_its_last_spelling),
        TEST(the_encoded_batch_still_applies),
        TEST(any_file_in_a_newer_format_is_refused_by_name),
        TEST(a_batch_in_a_newer_format_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
