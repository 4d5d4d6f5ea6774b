/* Damage gives an error or the right data, and sks_verify() finds it. */
#include <inttypes.h>
#include <signal.h>

#include "tests/support/child.h"
#include "tests/support/report.h"
#include "tests/support/sample.h"
#include "tests/support/workload.h"

static const sks_options creating = {.create_if_missing = true};

static void put_synced_and_die(void *context)
{
    sks_db *db = open_db(NULL);
    for (unsigned i = 1; i <= 400; i++)
        OK(sks_put(db, key_of(i), text("value %u.", i), SKS_SYNC));
    assert_int_equal(raise(SIGKILL), 0);
}

static void altered_synced_record_is_an_error_with_file_and_offset(void **state)
{
    assert_true(child_was_killed(child_start(put_synced_and_die, NULL)));
    struct image sound = image_take();
    const char *log = image_name(&sound, ".wal", 0);
    const uint64_t record = offset_in(log, "value 99.") + strlen("value 99.");
    flip_bit(log, offset_in(log, "value 100."));
    struct image damaged = image_take();

    sks_db *db;
    EXPECT_STATUS(sks_open(scratch("db"), &creating, &db), SKS_CORRUPT);
    EXPECT_MESSAGE(log);
    EXPECT_MESSAGE((const char *)text("offset %" PRIu64 ";", record).data);
    const struct report report = verify_database();
    assert_true(report.count == 1 && report_names(&report, log));
    assert_int_equal(report.faults[0].offset, record);
    image_expect_unchanged(&damaged);

    const struct report repaired = repair_database();
    assert_true(report_covers(&repaired, key_of(100)));
    db = open_db(NULL);
    EXPECT_STATUS(sks_get(db, key_of(100), NULL), SKS_NOT_FOUND);
    assert_int_equal(count_keys(db), 399);
    OK(sks_close(db));
    image_free(&sound);
    image_free(&damaged);
}

/* Opens and reads. Whatever is not right must be an error that names the file. */
static bool is_readable(const struct sample *sample, const char *file)
{
    sks_db *db;
    const sks_status status = sks_open(scratch("db"), &creating, &db);
    if (status != SKS_OK) {
        EXPECT_STATUS(status, SKS_CORRUPT);
        EXPECT_MESSAGE(file);
        return false;
    }
    const bool readable = sample_read(sample, db, file);
    OK(sks_close(db));
    return readable;
}

static void bit_flipped_in_any_byte_is_found_and_never_believed(void **state)
{
    struct sample sample = sample_create(52); /* two blocks */
    for (size_t i = 0; i < sample.image.count; i++) {
        const char *file = sample.image.files[i].name;
        for (uint64_t offset = 0; offset < sample.image.files[i].bytes.size; offset++) {
            flip_bit(file, offset);
            const struct report report = verify_database();
            is_readable(&sample, file);
            EXPECT(report.count == 1 && report_names(&report, file) &&
                       report.faults[0].offset <= offset,
                   "verify misses byte %" PRIu64 " of %s", offset, file);
            if (strcmp(file, MANIFEST_COPY) == 0) /* which the open has mended */
                image_restore(&sample.image);
            else
                flip_bit(file, offset);
        }
    }
    image_expect_unchanged(&sample.image);
    image_free(&sample.image);
}

static void compaction_does_not_launder_a_flipped_bit(void **state)
{
    struct sample sample = sample_create(600);
    flip_bit(sample.old_table, size_of(sample.old_table) / 4);
    sks_db *db = open_db(NULL);
    EXPECT_STATUS(sks_compact(db, NULL), SKS_CORRUPT);
    EXPECT_MESSAGE(sample.old_table);
    assert_false(sample_read(&sample, db, sample.old_table));
    OK(sks_close(db));
    flip_bit(sample.old_table, size_of(sample.old_table) / 4);
    sample_expect_whole(&sample);
    image_free(&sample.image);
}

static void expect_refused_untouched(const struct sample *sample, const char *file)
{
    struct image damaged = image_take();
    assert_false(is_readable(sample, file));
    const struct report report = verify_database();
    assert_true(report.count == 1 && report_names(&report, file));
    image_expect_unchanged(&damaged);
    image_free(&damaged);
    image_restore(&sample->image);
}

static void file_removed_or_cut_is_named_and_nothing_is_deleted(void **state)
{
    struct sample sample = sample_create(200);
    const char *files[] = {sample.old_table, sample.new_table, sample.range_table, sample.log,
                           MANIFEST};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        const uint64_t size = size_of(files[i]);
        const uint64_t cuts[] = {size / 2, size - 1, 0};
        for (size_t k = 0; k < sizeof cuts / sizeof *cuts; k++) {
            cut_file(files[i], cuts[k]);
            expect_refused_untouched(&sample, files[i]);
        }
        remove_file(files[i]);
        expect_refused_untouched(&sample, files[i]);
    }
    remove_file("skipstone.lock");
    sample_expect_whole(&sample);
    image_free(&sample.image);
}

static void log_cut_between_two_records_is_an_error(void **state)
{
    sks_db *db = open_db(NULL);
    put(db, "a", "first");
    put(db, "b", "second");
    OK(sks_close(db));
    struct image image = image_take();
    const char *log = image_name(&image, ".wal", 0);
    cut_file(log, offset_in(log, "first") + strlen("first"));
    EXPECT_STATUS(sks_open(scratch("db"), &creating, &db), SKS_CORRUPT);
    EXPECT_MESSAGE(log);
    image_free(&image);
}

static void verify_names_each_bad_file_and_offset(void **state)
{
    enum { SECTION_MAX = 4096 };
    struct sample sample = sample_create(1500);
    assert_int_equal(verify_database().count, 0);
    const struct {
        const char *file;
        uint64_t offset;
    } flips[] = {{MANIFEST, 40},           {sample.log, 5000},
                 {sample.old_table, 6000}, {sample.old_table, 30000},
                 {sample.new_table, 9000}, {sample.range_table, 50}};
    const size_t count = sizeof flips / sizeof *flips;
    for (size_t i = 1; i < count; i++)
        flip_bit(flips[i].file, flips[i].offset);
    const struct report report = verify_database();
    assert_int_equal(report.count, count - 1);
    for (size_t i = 1; i < count; i++) {
        size_t matches = 0;
        for (size_t k = 0; k < report.count; k++)
            matches += strcmp(report.faults[k].file, flips[i].file) == 0 &&
                       flips[i].offset - report.faults[k].offset < SECTION_MAX;
        EXPECT(matches == 1, "byte %" PRIu64 " of %s is missed", flips[i].offset, flips[i].file);
    }

    flip_bit(flips[0].file, flips[0].offset);
    const struct report unlisted = verify_database();
    for (size_t i = 0; i < count; i++)
        EXPECT(report_names(&unlisted, flips[i].file), "%s is missed", flips[i].file);
    image_free(&sample.image);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(altered_synced_record_is_an_error_with_file_and_offset),
        TEST(bit_flipped_in_any_byte_is_found_and_never_believed),
        TEST(compaction_does_not_launder_a_flipped_bit),
        TEST(file_removed_or_cut_is_named_and_nothing_is_deleted),
        TEST(log_cut_between_two_records_is_an_error),
        TEST(verify_names_each_bad_file_and_offset),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
