/* The real LevelDB, pointed at our directory by mistake. */
#include <leveldb/c.h>

#include "tests/support/report.h"
#include "tests/support/sample.h"

static void run_leveldb(leveldb_options_t *options)
{
    char *error = NULL;
    leveldb_t *db = leveldb_open(options, scratch("db"), &error);
    EXPECT(error == NULL, "%s", error);
    leveldb_writeoptions_t *writing = leveldb_writeoptions_create();
    leveldb_put(db, writing, "key", 3, "theirs", 6, &error);
    EXPECT(error == NULL, "%s", error);
    leveldb_writeoptions_destroy(writing);
    leveldb_compact_range(db, NULL, 0, NULL, 0);
    leveldb_close(db);
}

static void leveldb_does_our_files_no_harm(void **state)
{
    struct sample sample = sample_create(200);
    leveldb_options_t *options = leveldb_options_create();
    leveldb_options_set_create_if_missing(options, 1);
    for (unsigned round = 0; round < 2; round++) {
        run_leveldb(options);
        sks_db *db = open_db(NULL);
        EXPECT(sample_read(&sample, db, ""), "%s", sks_error_message());
        OK(sks_close(db));
        const struct report report = verify_database();
        assert_int_equal(report.count, 1);
        assert_non_null(strstr(report.faults[0].file, "MANIFEST-"));
        EXPECT_MESSAGE("also holds a LevelDB database");
    }
    char *error = NULL;
    leveldb_repair_db(options, scratch("db"), &error);
    leveldb_destroy_db(options, scratch("db"), &error);
    EXPECT(error == NULL, "%s", error);
    image_expect_unchanged(&sample.image);
    sample_expect_whole(&sample);
    leveldb_options_destroy(options);
    image_free(&sample.image);
}

int main(void)
{
    const struct CMUnitTest tests[] = {TEST(leveldb_does_our_files_no_harm)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
