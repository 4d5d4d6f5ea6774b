/* A database is its directory and not its path, and no file passes for another of the same name. */
#include <errno.h>
#include <ftw.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/os/system.h"
#include "tests/support/report.h"
#include "tests/support/workload.h"

static const sks_options reading = {.read_only = true};

/* One key in a table and one in a log. Values of one size make files that differ in nothing else.
 */
static sks_db *build(const char *value)
{
    sks_db *db = open_db(NULL);
    put(db, "flushed", value);
    OK(sks_flush(db));
    put(db, "logged", value);
    return db;
}

static void expect_built(sks_db *db, const char *value)
{
    expect_scan(db, NULL, false, text("flushed=%s logged=%s", value, value).data);
}

static struct image image_of(const char *value)
{
    OK(sks_close(build(value)));
    const struct image image = image_take();
    OK(sks_destroy(scratch("db")));
    return image;
}

static void moved_database_goes_on_and_leaves_its_successor_alone(void **state)
{
    struct image saved = image_of("saved");
    sks_db *db = build("moved");
    sks_db *reader = open_db(&reading);
    assert_int_equal(rename(scratch("db"), scratch("aside")) | mkdir(scratch("db"), 0700), 0);
    image_restore(&saved);
    put(db, "later", "kept");
    OK(sks_compact(db, NULL));
    OK(sks_backup(db, scratch("backup")));
    OK(sks_close(db));
    image_expect_unchanged(&saved);
    OK(sks_refresh(reader));
    expect_scan(reader, NULL, false, "flushed=moved later=kept logged=moved");
    OK(sks_close(reader));
    OK(sks_verify(scratch("aside"), NULL, NULL, NULL));
    image_free(&saved);
}

static void files_put_in_the_place_of_ours_are_left_alone(void **state)
{
    take_control();
    struct image saved = image_of("saved");
    sks_db *db = build("older");
    image_restore(&saved);
    EXPECT_STATUS(sks_put(db, sks_text("k"), sks_text("v"), SKS_SYNC), SKS_IO_ERROR);
    EXPECT_MESSAGE("removed or replaced");
    run_background_jobs(db);
    EXPECT_STATUS(sks_compact(db, NULL), SKS_IO_ERROR);
    EXPECT_STATUS(sks_close(db), SKS_IO_ERROR);
    image_expect_unchanged(&saved);
    image_free(&saved);
}

static void no_sync_succeeds_in_a_deleted_directory(void **state)
{
    for (int removed = 0; removed <= 1; removed++) {
        sks_db *db = build("value");
        sks_loader *loader;
        OK(sks_sync(db));
        image_restore(&(struct image){0});
        assert_int_equal(removed ? rmdir(scratch("db")) : 0, 0);
        EXPECT_STATUS(sks_sync(db), SKS_IO_ERROR);
        OK(sks_loader_create(db, &loader));
        EXPECT_STATUS(sks_loader_commit(loader), SKS_IO_ERROR);
        sks_loader_destroy(loader);
        for (int tries = 0; tries < 3; tries++)
            EXPECT_STATUS(sks_put(db, sks_text("k"), sks_text("v"), SKS_SYNC), SKS_IO_ERROR);
        EXPECT_STATUS(sks_flush(db), SKS_IO_ERROR);
        EXPECT_STATUS(sks_close(db), SKS_IO_ERROR);
    }
}

static void refresh_refuses_a_rebuilt_database_and_keeps_its_view(void **state)
{
    for (int in_place = 0; in_place <= 1; in_place++) {
        OK(sks_close(build("first")));
        if (in_place)
            write_file("notes", sks_text("so the directory stays"));
        sks_db *reader = open_db(&reading);
        OK(sks_destroy(scratch("db")));
        EXPECT_STATUS(sks_refresh(reader), SKS_NO_DATABASE);
        OK(sks_close(build("again")));
        EXPECT_STATUS(sks_refresh(reader), SKS_NO_DATABASE);
        expect_built(reader, "first");
        if (in_place)
            EXPECT_STATUS(sks_backup(reader, scratch("backup")), SKS_CORRUPT);
        OK(sks_close(reader));
        OK(sks_destroy(scratch("db")));
    }
}

static void backup_does_not_pass_for_its_source(void **state)
{
    sks_db *db = build("value");
    sks_db *reader = open_db(&reading);
    OK(sks_backup(db, scratch("backup")));
    OK(sks_close(db));
    assert_int_equal(rename(scratch("db"), scratch("source")), 0);
    assert_int_equal(rename(scratch("backup"), scratch("db")), 0);
    struct image backup = image_take();
    assert_int_equal(rename(scratch("db"), scratch("backup")), 0);
    assert_int_equal(rename(scratch("source"), scratch("db")), 0);
    image_restore(&backup);
    EXPECT_STATUS(sks_refresh(reader), SKS_NO_DATABASE);
    OK(sks_close(reader));
    image_free(&backup);
}

/* Two copies of one database, which then went their own ways in files of the same names. */
static void diverge(struct image *ours, struct image *theirs)
{
    OK(sks_close(open_db(NULL)));
    struct image common = image_take();
    OK(sks_close(build("their")));
    *theirs = image_take();
    image_restore(&common);
    OK(sks_close(build("ours!")));
    *ours = image_take();
    image_free(&common);
}

static void refresh_shows_the_copy_that_was_put_in_its_place(void **state)
{
    struct image ours, theirs;
    diverge(&ours, &theirs);
    sks_db *reader = open_db(&reading);
    expect_built(reader, "ours!");
    image_restore(&theirs);
    OK(sks_refresh(reader));
    expect_built(reader, "their");
    OK(sks_close(reader));
    image_free(&ours);
    image_free(&theirs);
}

static void file_of_a_copy_is_refused_and_is_not_repaired_in(void **state)
{
    struct image ours, theirs;
    diverge(&ours, &theirs);
    for (size_t i = 0; i < theirs.count && theirs.files[i].name[0] == '0'; i++) {
        const char *name = theirs.files[i].name;
        sks_db *db;
        image_restore(&ours);
        write_file(name, sks_buffer_slice(&theirs.files[i].bytes));
        EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_CORRUPT);
        EXPECT_MESSAGE(name);
        const struct report found = verify_database();
        const struct report repaired = repair_database();
        assert_true(report_names(&found, name) && report_has_risk(&repaired));
        db = open_db(NULL);
        expect_scan(db, NULL, false, strstr(name, ".wal") ? "flushed=ours!" : "logged=ours!");
        OK(sks_close(db));
    }
    image_free(&ours);
    image_free(&theirs);
}

static void put_back(const struct image *image, const char *name)
{
    for (size_t i = 0; i < image->count; i++)
        if (strcmp(image->files[i].name, name) == 0)
            write_file(name, sks_buffer_slice(&image->files[i].bytes));
}

static void wrong_manifest_or_copy_is_refused_and_costs_no_data(void **state)
{
    struct image wrong[5];
    wrong[0] = image_of("their");
    OK(sks_close(open_db(NULL)));
    wrong[1] = image_take();
    OK(sks_destroy(scratch("db")));
    OK(sks_close(open_db(NULL)));
    wrong[2] = image_take();
    OK(sks_close(build("older")));
    wrong[3] = image_take();
    sks_db *db = build("ours!");
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    const struct image *ours = &wrong[4];
    wrong[4] = image_take();
    /* Four manifests, two copies of other databases, and one of those with no manifest. */
    for (int i = 0; i < 7; i++) {
        image_restore(ours);
        put_back(&wrong[i < 6 ? i % 4 : 0], i < 4 ? MANIFEST : MANIFEST "-copy");
        assert_int_equal(i == 6 ? unlink(scratch("db/" MANIFEST)) : 0, 0);
        struct image before = image_take();
        EXPECT_STATUS(sks_open(scratch("db"), NULL, &db), SKS_CORRUPT);
        EXPECT_STATUS(sks_open(scratch("db"), &reading, &db), SKS_CORRUPT);
        EXPECT_STATUS(sks_verify(scratch("db"), NULL, NULL, NULL), SKS_CORRUPT);
        image_expect_unchanged(&before);
        image_free(&before);
        repair_database();
        db = open_db(NULL);
        expect_built(db, "ours!");
        OK(sks_close(db));
    }
    for (int i = 0; i < 5; i++)
        image_free(&wrong[i]);
}

static void repair_keeps_the_files_that_an_earlier_manifest_does_not_list(void **state)
{
    OK(sks_close(build("older")));
    struct image earlier = image_take();
    sks_db *db = build("later");
    OK(sks_compact(db, NULL));
    OK(sks_close(db));
    put_back(&earlier, MANIFEST);
    put_back(&earlier, MANIFEST "-copy");
    const struct report repaired = repair_database();
    assert_true(report_has_risk(&repaired));
    assert_int_equal(count_files(scratch("db/damaged"), ".table", NULL), 1);
    image_free(&earlier);
}

static void refresh_forgets_what_a_restored_log_does_not_hold(void **state)
{
    for (int closed = 0; closed <= 1; closed++) {
        take_control();
        sks_db *db = build("early");
        struct image saved = image_take();
        put(db, "logged", "undone");
        if (closed)
            OK(sks_close(db));
        sks_db *reader = open_db(&reading);
        expect_get(reader, "logged", "undone");
        if (!closed)
            OK(sks_close(db));
        image_restore(&saved);
        OK(sks_refresh(reader));
        expect_built(reader, "early");
        OK(sks_close(reader));
        OK(sks_destroy(scratch("db")));
        image_free(&saved);
    }
}

static ssize_t refuse_read_mapped(const void *address, void *data, size_t size)
{
    errno = EPERM;
    return -1;
}

static void reader_keeps_more_tables_than_it_has_descriptors(void **state)
{
#ifdef UNDER_QEMU /* which lacks process_vm_readv() */
    skip();
#endif
    enum { TABLES = 40 };
    take_control();
    sks_db *db = open_db(NULL);
    for (unsigned i = 0; i < TABLES; i++) {
        put_entries(db, i, i + 1, 100);
        OK(sks_flush(db));
    }
    assert_int_equal(stats_of(db).tables, TABLES);
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_NOFILE, &usual), 0);
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &(struct rlimit){32, usual.rlim_max}), 0);
    const sks_options options = {.read_only = true, .no_mmap = true};
    sks_db *reader = open_db(&options);
    sks_db *snapshot, *refused;
    OK(sks_snapshot(reader, &snapshot));

    const struct system *const allowing = os;
    struct system sandbox = *os;
    sandbox.read_mapped = refuse_read_mapped;
    os = &sandbox;
    const sks_status status = sks_open(scratch("db"), &options, &refused);
    os = allowing;
    assert_int_equal(setrlimit(RLIMIT_NOFILE, &usual), 0);
    EXPECT_STATUS(status, SKS_IO_ERROR);
    EXPECT_MESSAGE("limit on open files");

    OK(sks_compact(db, NULL));
    assert_int_equal(count_files(scratch("db"), ".table", NULL), 1);
    expect_entries(snapshot, 0, TABLES, 100);
    OK(sks_backup(reader, scratch("backup")));
    OK(sks_close(snapshot));
    OK(sks_close(reader));
    OK(sks_close(db));
}

static int check_mode(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    if (walk->level > 0)
        EXPECT((status->st_mode & 0777) == (type == FTW_D ? 0775 : 0664), "%s has the mode %o",
               path, status->st_mode);
    return 0;
}

static void others_may_write_nothing_even_under_umask_0(void **state)
{
    const mode_t usual = umask(0);
    sks_db *db = build("value");
    OK(sks_backup(db, scratch("backup")));
    OK(sks_close(db));
    flip_bit(MANIFEST, 3);
    repair_database();
    umask(usual);
    assert_true(exists("damaged"));
    assert_int_equal(nftw(scratch(""), check_mode, 4, FTW_PHYS), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(moved_database_goes_on_and_leaves_its_successor_alone),
        TEST(files_put_in_the_place_of_ours_are_left_alone),
        TEST(no_sync_succeeds_in_a_deleted_directory),
        TEST(refresh_refuses_a_rebuilt_database_and_keeps_its_view),
        TEST(backup_does_not_pass_for_its_source),
        TEST(refresh_shows_the_copy_that_was_put_in_its_place),
        TEST(file_of_a_copy_is_refused_and_is_not_repaired_in),
        TEST(wrong_manifest_or_copy_is_refused_and_costs_no_data),
        TEST(repair_keeps_the_files_that_an_earlier_manifest_does_not_list),
        TEST(refresh_forgets_what_a_restored_log_does_not_hold),
        TEST(reader_keeps_more_tables_than_it_has_descriptors),
        TEST(others_may_write_nothing_even_under_umask_0),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
