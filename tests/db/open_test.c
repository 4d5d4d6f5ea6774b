/* Opening and creating a database. */
#include "tests/support/support.h"

#include <sys/stat.h>
#include <unistd.h>

static void missing_directory_is_named_and_not_created(void **state)
{
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_NO_DATABASE);
    EXPECT_MESSAGE(scratch("db"));
    assert_null(db);
    assert_int_not_equal(access(scratch("db"), F_OK), 0);
    EXPECT_STATUS(sks_open(scratch("a/b"), &(sks_options){.create_if_missing = true}, &db),
                  SKS_IO_ERROR);
    EXPECT_STATUS(sks_open(scratch(""), NULL, &db), SKS_NO_DATABASE);
    assert_int_equal(count_files(scratch(""), "", NULL), 0);
    OK(sks_destroy(scratch("db")));
}

static void existing_database_is_refused_on_request(void **state)
{
    const sks_options options = {.create_if_missing = true, .error_if_exists = true};
    sks_db *db = open_db(&options);
    EXPECT_STATUS(sks_destroy(scratch("db")), SKS_LOCKED);
    OK(sks_close(db));
    EXPECT_STATUS(sks_open(scratch("db"), &options, &db), SKS_EXISTS);
    OK(sks_destroy(scratch("db")));
    assert_int_not_equal(access(scratch("db"), F_OK), 0);
}

static void leveldb_directory_is_refused_untouched(void **state)
{
    FILE *file = fopen(scratch("MANIFEST-000002"), "w");
    EXPECT(file != NULL && fclose(file) == 0, "cannot write");
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch(""), &(sks_options){.create_if_missing = true}, &db),
                  SKS_UNSUPPORTED);
    EXPECT_MESSAGE("skipstone import-leveldb");
    EXPECT_STATUS(sks_destroy(scratch("")), SKS_UNSUPPORTED);
    assert_int_equal(count_files(scratch(""), "", NULL), 1);
}

static void bad_options_are_refused_before_anything_is_created(void **state)
{
    const sks_comparator nameless = {.compare = reversed_order.compare};
    const sks_options bad[] = {{.memtable_size = 100},
                               {.read_only = true},
                               {.order = &nameless},
                               {.order = &(sks_comparator){.name = "no function"}},
                               {.filter = &(sks_filter){.name = "no functions"}},
                               {.reserved = {0, 1}}};
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++) {
        sks_options options = bad[i];
        sks_db *db;
        options.create_if_missing = true;
        EXPECT_STATUS(sks_open(scratch("db"), &options, &db), SKS_INVALID);
    }
    assert_int_not_equal(access(scratch("db"), F_OK), 0);
}

static void database_survives_a_change_of_working_directory(void **state)
{
    sks_db *db;
    assert_int_equal(chdir(scratch("")), 0);
    OK(sks_open("db", &(sks_options){.create_if_missing = true}, &db));
    assert_int_equal(chdir("/"), 0);
    put(db, "k", "v");
    OK(sks_flush(db));
    OK(sks_close(db));
    assert_int_equal(count_files(scratch("db"), ".table", NULL), 1);
}

static void closed_standard_stream_is_not_reused_for_our_files(void **state)
{
    take_control();
    const int saved = dup(STDIN_FILENO);
    (void)close(STDIN_FILENO);
    sks_db *db = open_db(NULL);
    put(db, "k", "v");
    const bool reused = write(STDIN_FILENO, "stray", 5) >= 0;
    OK(sks_close(db));
    assert_true(saved < 0 || (dup2(saved, STDIN_FILENO) == STDIN_FILENO && close(saved) == 0));
    assert_false(reused);
}

/* Where names ignore case, a new database would replace the old manifest. */
static void database_whose_names_are_in_upper_case_is_not_overwritten(void **state)
{
    OK(sks_close(open_db(NULL)));
    assert_int_equal(rename(scratch("db/skipstone.manifest"), scratch("db/SKIPSTONE.MANIFEST")), 0);
    sks_db *db;
    EXPECT_STATUS(sks_open(scratch("db"), &(sks_options){.create_if_missing = true}, &db),
                  SKS_UNSUPPORTED);
    EXPECT_MESSAGE("lower case");
    assert_int_equal(count_files(scratch("db"), ".manifest", NULL), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(missing_directory_is_named_and_not_created),
        TEST(existing_database_is_refused_on_request),
        TEST(leveldb_directory_is_refused_untouched),
        TEST(bad_options_are_refused_before_anything_is_created),
        TEST(database_survives_a_change_of_working_directory),
        TEST(closed_standard_stream_is_not_reused_for_our_files),
        TEST(database_whose_names_are_in_upper_case_is_not_overwritten),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
