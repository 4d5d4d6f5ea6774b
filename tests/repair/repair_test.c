/* sks_repair() keeps what is readable, and tells the truth about the rest. */
#include <errno.h>
#include <sys/stat.h>

#include "base/os/system.h"
#include "skipstone/feed.h"
#include "sstable/table.h"
#include "tests/support/child.h"
#include "tests/support/report.h"
#include "tests/support/sample.h"
#include "tests/support/workload.h"

enum { KEYS = 1200, PAGE = 4096, BLOCK_KEYS = 48 };

struct losses {
    unsigned wrong, at_risk;
};

static bool copy_is_lost_too;

static void lose_manifest(void)
{
    remove_file(MANIFEST);
    if (copy_is_lost_too && exists(MANIFEST_COPY))
        remove_file(MANIFEST_COPY);
}

/* Every key that is wrong must be in a range at risk. */
static struct losses count_losses(const struct sample *sample, const struct report *report)
{
    struct losses losses = {0};
    sks_db *db = open_db(NULL);
    for (unsigned key = 0; key < sample->keys; key++) {
        const bool right = sample_key_is_right(sample, db, key);
        const bool covered = report_covers(report, key_of(key));
        EXPECT(right || covered, "key %u is wrong, and was not reported", key);
        losses.wrong += !right;
        losses.at_risk += covered;
    }
    OK(sks_close(db));
    return losses;
}

/* Repairs the one damaged file, which must be set aside as it was, then restores the sample. */
static struct losses repair_file(const struct sample *sample, const char *file)
{
    sks_buffer damaged = read_file(file);
    const struct report report = repair_database();
    for (size_t i = 0; i < report.count; i++)
        assert_string_equal(report.faults[i].file, file);
    sks_buffer kept = read_file(text("damaged/%s", file).data);
    assert_true(report.count > 0 && same(sks_buffer_slice(&kept), sks_buffer_slice(&damaged)));
    assert_int_equal(count_files(path_of("damaged"), "", NULL), 1);
    sks_buffer_free(&damaged);
    sks_buffer_free(&kept);
    const struct losses losses = count_losses(sample, &report);
    image_restore(&sample->image);
    return losses;
}

static void sound_database_is_left_alone(void **state)
{
    struct sample sample = sample_create(KEYS);
    assert_int_equal(repair_database().count, 0);
    image_expect_unchanged(&sample.image);
    image_free(&sample.image);
}

static void lost_manifest_is_rebuilt_with_all_the_data(void **state)
{
    struct sample sample = sample_create(KEYS);
    lose_manifest();
    const struct report report = repair_database();
    assert_true(report_names(&report, MANIFEST) && !report_has_risk(&report));
    assert_false(exists("damaged"));
    sample_expect_whole(&sample);

    image_restore(&sample.image);
    cut_file(MANIFEST, size_of(MANIFEST) / 2);
    assert_int_equal(repair_file(&sample, MANIFEST).at_risk, 0);
    image_free(&sample.image);
}

static void writes_after_a_repair_are_the_newest(void **state)
{
    struct sample sample = sample_create(100);
    for (size_t value_size = 1; value_size <= 3; value_size++) {
        lose_manifest();
        repair_database();
        sks_db *db = open_db(NULL);
        if (value_size > 1)
            expect_entries(db, 0, sample.keys, value_size - 1);
        put_entries(db, 0, sample.keys, value_size);
        OK(sks_close(db));
    }
    image_free(&sample.image);
}

static void table_that_was_compacted_away_brings_no_key_back(void **state)
{
    struct sample sample = sample_create(KEYS);
    sks_buffer old = read_file(sample.old_table);
    sks_db *db = open_db(NULL);
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    assert_false(exists(sample.old_table));
    write_file(sample.old_table, sks_buffer_slice(&old));
    lose_manifest();
    repair_database();
    sample_expect_whole(&sample);
    sks_buffer_free(&old);
    image_free(&sample.image);
}

/* Nothing is left of the compaction to say what it replaced. */
static void leftover_brings_no_key_back_while_the_manifest_has_its_copy(void **state)
{
    sks_db *db = open_db(NULL);
    put(db, "deleted", "value");
    OK(sks_flush(db));
    struct image before = image_take();
    const char *table = image_name(&before, ".table", 0);
    sks_buffer bytes = read_file(table);
    OK(sks_delete(db, sks_text("deleted"), 0));
    OK(sks_compact(db, NULL));
    put(db, "kept", "value");
    OK(sks_close(db));
    write_file(table, sks_buffer_slice(&bytes));
    remove_file(MANIFEST);
    repair_database();
    db = open_db(NULL);
    expect_scan(db, NULL, false, "kept=value");
    OK(sks_close(db));
    sks_buffer_free(&bytes);
    image_free(&before);
}

static void damaged_copy_of_the_manifest_is_reported_and_mended(void **state)
{
    struct sample sample = sample_create(100);
    flip_bit(MANIFEST_COPY, 50);
    const struct report found = verify_database();
    const struct report mended = repair_database();
    assert_true(report_names(&found, MANIFEST_COPY) && report_names(&mended, MANIFEST_COPY));
    /* Both were written anew with a higher file number. Every other file is as it was. */
    sks_buffer manifest = read_file(MANIFEST);
    sks_buffer copy = read_file(MANIFEST_COPY);
    assert_true(same(sks_buffer_slice(&manifest), sks_buffer_slice(&copy)));
    sks_buffer_free(&manifest);
    sks_buffer_free(&copy);
    assert_int_equal(verify_database().count, 0);
    for (size_t i = 0; i < sample.image.count; i++)
        if (strstr(sample.image.files[i].name, MANIFEST) != NULL)
            write_file(sample.image.files[i].name, sks_buffer_slice(&sample.image.files[i].bytes));
    image_expect_unchanged(&sample.image);
    image_free(&sample.image);
}

static void damaged_block_costs_only_its_own_keys(void **state)
{
    struct sample sample = sample_create(KEYS);
    flip_bit(sample.old_table, size_of(sample.old_table) / 4);
    const struct losses losses = repair_file(&sample, sample.old_table);
    assert_in_range(losses.wrong, 1, BLOCK_KEYS);
    assert_in_range(losses.at_risk, losses.wrong, BLOCK_KEYS + 2);
    image_free(&sample.image);
}

static void damaged_record_costs_only_its_own_write(void **state)
{
    struct sample sample = sample_create(KEYS);
    flip_bit(sample.log, size_of(sample.log) / 4);
    assert_int_equal(repair_file(&sample, sample.log).wrong, 1);
    image_free(&sample.image);
}

static uint64_t index_offset_of(const char *name)
{
    const struct table_settings settings = {.order_name = "bytewise"};
    struct table *table;
    OK(table_open(scratch_folder(), text("db/%s", name).data, strtoull(name, NULL, 10), &settings,
                  &table));
    const uint64_t offset = table->properties.index_offset;
    table_release(table);
    return offset;
}

static void damage_beside_the_entries_costs_nothing(void **state)
{
    struct sample sample = sample_create(KEYS);
    const uint64_t size = size_of(sample.old_table);
    const uint64_t index = index_offset_of(sample.old_table);
    const uint64_t offsets[] = {3, 20, index + 20, (index + size) / 2, size - 40, size - 1};
    for (size_t i = 0; i < sizeof offsets / sizeof *offsets; i++) {
        flip_bit(sample.old_table, offsets[i]);
        assert_int_equal(repair_file(&sample, sample.old_table).at_risk, 0);
    }
    flip_bit(sample.log, 20);
    assert_int_equal(repair_file(&sample, sample.log).at_risk, 0);
    flip_bit(sample.range_table, 20);
    assert_int_equal(repair_file(&sample, sample.range_table).at_risk, 0);
    image_free(&sample.image);
}

static void every_loss_from_a_flipped_bit_is_reported(void **state)
{
    struct sample sample = sample_create(110);
    const char *files[] = {sample.old_table, sample.new_table, sample.range_table, sample.log};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        const uint64_t size = size_of(files[i]);
        for (uint64_t offset = 0; offset < size; offset += 1 + size / 50) {
            flip_bit(files[i], offset);
            repair_file(&sample, files[i]);
        }
    }
    image_free(&sample.image);
}

static void zeroed_first_page_costs_only_the_keys_on_it(void **state)
{
    struct sample sample = sample_create(KEYS);
    zero_bytes(sample.old_table, 0, PAGE);
    const struct losses losses = repair_file(&sample, sample.old_table);
    assert_true(losses.wrong > 0 && losses.at_risk < KEYS / 4);
    zero_bytes(sample.new_table, 0, PAGE);
    assert_in_range(repair_file(&sample, sample.new_table).at_risk, 1, KEYS / 2);
    zero_bytes(sample.range_table, 0, PAGE);
    assert_in_range(repair_file(&sample, sample.range_table).wrong, 1, KEYS / 10);
    zero_bytes(sample.log, 0, PAGE);
    assert_in_range(repair_file(&sample, sample.log).wrong, 1, KEYS / 10);
    image_free(&sample.image);
}

static void loss_at_the_start_of_the_only_log_is_reported(void **state)
{
    const unsigned counts[] = {10, 500, 500}; /* within the first page, and past it */
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        OK(sks_destroy(scratch("db")));
        sks_db *db = open_db(NULL);
        put_entries(db, 0, counts[i], 20);
        OK(sks_close(db));
        struct image image = image_take();
        zero_bytes(image_name(&image, ".wal", 0), 0, PAGE);
        if (i == 2) /* and with it the sequence that the log should begin with */
            lose_manifest();
        const struct report report = repair_database();
        assert_true(report_covers(&report, key_of(0)));
        db = open_db(NULL);
        expect_entries(db, 100, counts[i], 20);
        OK(sks_close(db));
        image_free(&image);
    }
}

static void file_cut_in_half_keeps_its_first_half(void **state)
{
    struct sample sample = sample_create(KEYS);
    cut_file(sample.new_table, size_of(sample.new_table) / 2);
    const struct losses losses = repair_file(&sample, sample.new_table);
    assert_true(losses.wrong > 0 && losses.at_risk < KEYS * 2 / 3);
    cut_file(sample.log, size_of(sample.log) / 2);
    assert_in_range(repair_file(&sample, sample.log).wrong, 1, KEYS / 8);
    image_free(&sample.image);
}

static void table_that_lost_both_ends_keeps_its_middle(void **state)
{
    struct sample sample = sample_create(KEYS);
    const char *files[] = {sample.old_table, sample.new_table};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        zero_bytes(files[i], 0, 100);
        cut_file(files[i], size_of(files[i]) - 100);
        const struct losses losses = repair_file(&sample, files[i]);
        assert_in_range(losses.wrong, 1, i == 0 ? BLOCK_KEYS : KEYS / 2);
    }
    image_free(&sample.image);
}

static void missing_file_is_reported_and_the_rest_is_kept(void **state)
{
    struct sample sample = sample_create(KEYS);
    const char *files[] = {sample.old_table, sample.new_table, sample.range_table, sample.log};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        remove_file(files[i]);
        const struct report report = repair_database();
        assert_true(report.count == 1 && report_names(&report, files[i]));
        assert_in_range(count_losses(&sample, &report).wrong, 1, KEYS / 2);
        image_restore(&sample.image);
    }
    image_free(&sample.image);
}

static struct {
    struct system system;
    ino_t inode;
    uint64_t offset;
} bad_page;

static ssize_t read_with_bad_page(int fd, void *data, size_t size, uint64_t offset)
{
    struct stat status;
    if (fstat(fd, &status) == 0 && status.st_ino == bad_page.inode &&
        offset < bad_page.offset + PAGE && offset + size > bad_page.offset) {
        errno = EIO;
        return -1;
    }
    return system_native.read(fd, data, size, offset);
}

static void page_that_the_disk_cannot_read_costs_only_its_own_keys(void **state)
{
    struct sample sample = sample_create(KEYS);
    bad_page.system = *os;
    bad_page.system.read = read_with_bad_page;
    os = &bad_page.system;
    const char *files[] = {sample.old_table, sample.log};
    for (size_t i = 0; i < sizeof files / sizeof *files; i++) {
        const uint64_t offsets[] = {PAGE, 0, (size_of(files[i]) - 1) / PAGE * PAGE};
        for (size_t k = 0; k < sizeof offsets / sizeof *offsets; k++) {
            struct stat status;
            assert_int_equal(stat(path_of(files[i]), &status), 0);
            bad_page.inode = status.st_ino;
            bad_page.offset = offsets[k];
            const struct report found = verify_database();
            assert_true(report_names(&found, files[i]));
            assert_in_range(repair_file(&sample, files[i]).wrong, 0, KEYS / 8);
        }
    }
    image_free(&sample.image);
}

static void repair_until_killed(void *change)
{
    die_at_change(*(unsigned *)change);
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
}

static void killed_repair_can_be_run_again(void **state)
{
    struct sample sample = sample_create(300);
    flip_bit(sample.old_table, size_of(sample.old_table) / 4);
    flip_bit(sample.log, size_of(sample.log) / 4);
    struct image damaged = image_take();
    const struct report report = repair_database();
    const unsigned wrong = count_losses(&sample, &report).wrong;
    for (int manifest_lost = 0; manifest_lost <= 1; manifest_lost++) {
        unsigned change = 0;
        for (bool killed = true; killed;) {
            change++;
            image_restore(&damaged);
            if (manifest_lost)
                lose_manifest();
            killed = child_was_killed(child_start(repair_until_killed, &change));
            repair_database();
            assert_int_equal(count_losses(&sample, &report).wrong, wrong);
            assert_true(exists(text("damaged/%s", sample.old_table).data));
            assert_true(exists(text("damaged/%s", sample.log).data));
        }
        assert_true(change > 8);
    }
    image_free(&damaged);
    image_free(&sample.image);
}

static void files_that_a_killed_repair_left_bring_no_key_back(void **state)
{
    struct sample sample = sample_create(300);
    unsigned change = 0;
    for (bool killed = true; killed;) {
        change++;
        image_restore(&sample.image);
        lose_manifest();
        killed = child_was_killed(child_start(repair_until_killed, &change));
        if (exists(MANIFEST))
            lose_manifest();
        repair_database();
        sample_expect_whole(&sample);
    }
    image_free(&sample.image);
}

/* Enough for three tables. */
enum { LOADED_KEYS = 1000, LOADED_VALUE_SIZE = 10000 };

static void load_until_killed(void *change)
{
    sks_db *db = open_db(&(sks_options){.memtable_size = 16 << 10});
    sks_loader *loader;
    sks_buffer value = {0};
    OK(sks_loader_create(db, &loader));
    for (uint64_t i = 0; i < LOADED_KEYS; i++)
        OK(sks_loader_put(loader, key_of(i), noise(&value, i, LOADED_VALUE_SIZE)));
    die_at_change(*(unsigned *)change);
    OK(sks_loader_commit(loader));
    assert_true(stats_of(db).tables > 2);
    sks_loader_destroy(loader);
    sks_buffer_free(&value);
    OK(sks_close(db));
}

static void killed_load_is_repaired_whole_or_not_at_all(void **state)
{
    take_control();
    unsigned change = 0, whole = 0;
    for (bool killed = true; killed;) {
        change++;
        killed = child_was_killed(child_start(load_until_killed, &change));
        lose_manifest();
        OK(sks_repair(scratch("db"), NULL, NULL, NULL));
        sks_db *db = open_db(NULL);
        const uint64_t keys = count_keys(db);
        EXPECT(keys == LOADED_KEYS || (keys == 0 && killed), "%d keys after change %u", (int)keys,
               change);
        whole += keys > 0;
        OK(sks_close(db));
        image_restore(&(struct image){0});
    }
    /* The copy lists the load only once it has been committed. */
    assert_true(whole > (copy_is_lost_too ? 1 : 0) && whole < change);
}

static void load_pair(sks_db *db, const char *value, const sks_position *replaces_from)
{
    sks_loader *loader;
    OK(sks_loader_create(db, &loader));
    OK(sks_loader_put(loader, sks_text("b"), sks_text(value)));
    OK(sks_loader_put(loader, sks_text("d"), sks_text(value)));
    OK(replaces_from != NULL ? sks_loader_replace(loader, replaces_from)
                             : sks_loader_commit(loader));
    sks_loader_destroy(loader);
}

/* Leaves a=old, and the tables of a load as if its commit and their removal had failed. */
static void leave_failed_load(const sks_position *replaces_from)
{
    take_control(); /* a compaction would merge the load's tables */
    sks_db *db = open_db(NULL);
    put(db, "a", "old");
    OK(sks_flush(db));
    OK(sks_close(db));
    struct image before = image_take();
    db = open_db(NULL);
    load_pair(db, "failed", replaces_from);
    struct image after = image_take();
    OK(sks_close(db));
    image_restore(&before);
    for (size_t i = 0; i < after.count; i++)
        if (strstr(after.files[i].name, ".table") != NULL && !exists(after.files[i].name))
            write_file(after.files[i].name, sks_buffer_slice(&after.files[i].bytes));
    image_free(&before);
    image_free(&after);
}

static void failed_load_is_left_out_or_reported(void **state)
{
    const sks_position position = {1, 2, 3};
    for (int replaces = 0; replaces <= 1; replaces++) {
        leave_failed_load(replaces ? &position : NULL);
        lose_manifest();
        const struct report report = repair_database();
        assert_int_equal(report_covers(&report, sks_text("b")), copy_is_lost_too);
        assert_int_equal(report_covers(&report, sks_text("d")), copy_is_lost_too);
        assert_int_equal(report_covers(&report, sks_text("a")), copy_is_lost_too && replaces);
        sks_db *db = open_db(NULL);
        if (!copy_is_lost_too)
            expect_scan(db, NULL, false, "a=old");
        OK(sks_close(db));
        image_restore(&(struct image){0});
    }
}

static void later_load_wins_over_a_failed_one_of_its_sequence(void **state)
{
    leave_failed_load(NULL);
    struct image left = image_take();
    const char *table = image_name(&left, ".table", 1);
    sks_buffer bytes = read_file(table);
    sks_db *db = open_db(NULL);
    load_pair(db, "later", NULL);
    OK(sks_close(db));
    assert_false(exists(table));
    write_file(table, sks_buffer_slice(&bytes));
    lose_manifest();
    repair_database();
    db = open_db(NULL);
    expect_scan(db, NULL, false, "a=old b=later d=later");
    OK(sks_close(db));
    sks_buffer_free(&bytes);
    image_free(&left);
}

static void open_database_is_not_repaired(void **state)
{
    sks_db *db = open_db(NULL);
    EXPECT_STATUS(sks_repair(scratch("db"), NULL, NULL, NULL), SKS_LOCKED);
    OK(sks_close(db));
    EXPECT_STATUS(sks_repair(scratch("none"), NULL, NULL, NULL), SKS_NO_DATABASE);
}

static void repair_in_another_order_changes_nothing(void **state)
{
    struct sample sample = sample_create(100);
    lose_manifest();
    struct image damaged = image_take();
    EXPECT_STATUS(sks_repair(scratch("db"), &(sks_options){.order = &reversed_order}, NULL, NULL),
                  SKS_UNSUPPORTED);
    image_expect_unchanged(&damaged);
    image_free(&damaged);
    image_free(&sample.image);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(sound_database_is_left_alone),
        TEST(lost_manifest_is_rebuilt_with_all_the_data),
        TEST(writes_after_a_repair_are_the_newest),
        TEST(table_that_was_compacted_away_brings_no_key_back),
        TEST(leftover_brings_no_key_back_while_the_manifest_has_its_copy),
        TEST(damaged_copy_of_the_manifest_is_reported_and_mended),
        TEST(damaged_block_costs_only_its_own_keys),
        TEST(damaged_record_costs_only_its_own_write),
        TEST(damage_beside_the_entries_costs_nothing),
        TEST(every_loss_from_a_flipped_bit_is_reported),
        TEST(zeroed_first_page_costs_only_the_keys_on_it),
        TEST(loss_at_the_start_of_the_only_log_is_reported),
        TEST(file_cut_in_half_keeps_its_first_half),
        TEST(table_that_lost_both_ends_keeps_its_middle),
        TEST(missing_file_is_reported_and_the_rest_is_kept),
        TEST(page_that_the_disk_cannot_read_costs_only_its_own_keys),
        TEST(killed_repair_can_be_run_again),
        TEST(files_that_a_killed_repair_left_bring_no_key_back),
        TEST(killed_load_is_repaired_whole_or_not_at_all),
        TEST(failed_load_is_left_out_or_reported),
        TEST(later_load_wins_over_a_failed_one_of_its_sequence),
        TEST(open_database_is_not_repaired),
        TEST(repair_in_another_order_changes_nothing),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    copy_is_lost_too = true;
    return failed + cmocka_run_group_tests(tests, NULL, NULL);
}
