/* Damage to a coded table loses no more than the blocks that it touches, unless it destroys both
 * copies of the codebook. */
#include "db/handle.h"
#include "tests/support/records.h"
#include "tests/support/report.h"

/* The database's only table, and where its parts lie. */
struct target {
    char name[FILE_NAME_SIZE];
    uint64_t codebooks[2], middle_block, size;
};

static struct target create_target(void)
{
    take_control();
    sks_db *db = open_db(NULL);
    put_and_merge(db, 0, RECORDS, record_of, 0);
    const struct table_summary summary = summarize_tables(db);
    assert_true(summary.tables == 1 && summary.coded_bytes > summary.block_bytes / 100 * 99);
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    const struct table *table = version->all.tables[0];
    const struct properties *properties = &table->properties;
    struct target target = {
        .codebooks = {table->header_size + 100, properties->ranges_offset + 100},
        .middle_block = (properties->data_offset + properties->index_offset) / 2,
        .size = table->size};
    (void)snprintf(target.name, sizeof target.name, "%06" PRIu64 ".table", table->number);
    version_release(version);
    OK(sks_close(db));
    return target;
}

/* Gets every `stride`th record. Each must be right or give an error. After a repair, which
 * `repaired` then describes, it must be right or be reported as lost. Returns the number of
 * failures. */
static uint64_t count_failed_gets(const struct report *repaired, uint64_t stride)
{
    sks_db *db = open_db(&(sks_options){.read_only = true});
    sks_buffer found = {0};
    uint64_t failures = 0;
    for (uint64_t i = 0; i < RECORDS; i += stride) {
        const sks_status status = sks_get(db, key_of(i), &found);
        if (status == SKS_OK) {
            assert_true(same(buffer_slice(&found), record_of(i, 0)));
            continue;
        }
        EXPECT_STATUS(status, repaired != NULL ? SKS_NOT_FOUND : SKS_CORRUPT);
        assert_true(repaired == NULL || report_covers(repaired, key_of(i)));
        failures++;
    }
    sks_buffer_free(&found);
    OK(sks_close(db));
    return failures;
}

/* Returns how many records a scan gives, all of them right, before it meets the damage. */
static uint64_t scan_to_damage(const struct target *target)
{
    sks_db *db = open_db(&(sks_options){.read_only = true});
    sks_iter *iter;
    sks_status status;
    uint64_t count = 0;
    OK(sks_iter_create(db, NULL, &iter));
    for (; (status = sks_iter_next(iter)) == SKS_OK; count++)
        assert_true(same(sks_iter_key(iter), key_of(count)) &&
                    same(sks_iter_value(iter), record_of(count, 0)));
    EXPECT_STATUS(status, SKS_CORRUPT);
    EXPECT_MESSAGE(target->name);
    sks_iter_destroy(iter);
    OK(sks_close(db));
    return count;
}

static void either_copy_of_the_codebook_is_enough(void **state)
{
    const struct target target = create_target();
    struct image image = image_take();
    for (size_t copy = 0; copy < 2; copy++) {
        image_restore(&image);
        flip_bit(target.name, target.codebooks[copy]);
        struct report report = verify_database();
        assert_true(report_names(&report, target.name));
        assert_int_equal(count_failed_gets(NULL, 1), 0);
        report = repair_database();
        assert_false(report_has_risk(&report));
        assert_int_equal(count_failed_gets(&report, 1), 0);
    }
    image_free(&image);
}

static void a_compaction_replaces_a_damaged_copy_of_the_codebook(void **state)
{
    const struct target target = create_target();
    flip_bit(target.name, target.codebooks[0]);
    sks_db *db = open_db(NULL);
    put_records(db, 10, 20, 0);
    OK(sks_compact(db, NULL));
    expect_records(db, 0, RECORDS, 0);
    OK(sks_close(db));
    assert_int_equal(verify_database().count, 0);
}

static void the_loss_of_both_copies_is_an_error_and_its_range_is_reported(void **state)
{
    enum { STRIDE = 40 };
    const struct target target = create_target();
    flip_bit(target.name, target.codebooks[0]);
    flip_bit(target.name, target.codebooks[1]);
    struct report report = verify_database();
    assert_true(report_names(&report, target.name));
    assert_int_equal(count_failed_gets(NULL, STRIDE), RECORDS / STRIDE);
    assert_int_equal(scan_to_damage(&target), 0);
    report = repair_database();
    assert_true(count_failed_gets(&report, 1) > RECORDS / 100 * 99);
}

static void a_damaged_block_loses_only_its_own_keys(void **state)
{
    const struct target target = create_target();
    flip_bit(target.name, target.middle_block);
    struct report report = verify_database();
    assert_true(report_names(&report, target.name));
    const uint64_t unreadable = count_failed_gets(NULL, 1);
    assert_in_range(unreadable, 1, 8);
    assert_in_range(scan_to_damage(&target), RECORDS * 45 / 100, RECORDS * 55 / 100);
    report = repair_database();
    assert_int_equal(count_failed_gets(&report, 1), unreadable);
    assert_false(report_covers(&report, key_of(0)) || report_covers(&report, key_of(RECORDS - 1)));
}

static void either_half_of_the_file_is_salvaged_without_the_other(void **state)
{
    const struct target target = create_target();
    struct image image = image_take();
    uint64_t lost = 0;
    for (size_t half = 0; half < 2; half++) {
        image_restore(&image);
        if (half == 0)
            zero_bytes(target.name, 0, target.size / 2);
        else
            cut_file(target.name, target.size / 2);
        assert_true(verify_database().count > 0);
        const struct report report = repair_database();
        lost += count_failed_gets(&report, 1);
    }
    /* Only the block across the middle is lost both times. */
    assert_in_range(lost, RECORDS, RECORDS + 8);
    image_free(&image);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(either_copy_of_the_codebook_is_enough),
        TEST(a_compaction_replaces_a_damaged_copy_of_the_codebook),
        TEST(the_loss_of_both_copies_is_an_error_and_its_range_is_reported),
        TEST(a_damaged_block_loses_only_its_own_keys),
        TEST(either_half_of_the_file_is_salvaged_without_the_other),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
