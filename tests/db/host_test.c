/* A database in a process that has been set up as daemons are. */
#include <dirent.h>
#include <fcntl.h>
#include <grp.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/support/child.h"
#include "tests/support/disk.h"

struct logger {
    atomic_bool done;
    size_t lines_accepted;
};

/* The writes race with the opening of files on purpose. They bypass the C library, where
 * ThreadSanitizer would report that race. */
static void *log_to_standard_streams(void *argument)
{
    struct logger *logger = argument;
    for (int stream = 0; !logger->done; stream = (stream + 1) % 3)
        logger->lines_accepted += syscall(SYS_write, stream, "a line\n", (size_t)7) >= 0;
    return NULL;
}

static void work_with_closed_streams(void *context)
{
    for (int stream = 0; stream < 3; stream++)
        assert_int_equal(close(stream), 0);
    struct logger logger = {false, 0};
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, log_to_standard_streams, &logger), 0);
    sks_db *db = open_db(NULL);
    for (int i = 0; i < 200; i++) {
        put(db, "key", "value");
        OK(sks_flush(db));
    }
    OK(sks_close(db));
    logger.done = true;
    assert_int_equal(pthread_join(thread, NULL), 0);
    assert_int_equal(logger.lines_accepted, 0);
    /* No later file can take a stream's place, and the streams still act as closed ones. */
    for (int stream = 0; stream < 3; stream++)
        assert_true(fcntl(stream, F_GETFD) == FD_CLOEXEC && read(stream, &(char){0}, 1) < 0);
    OK(sks_verify(scratch("db"), NULL, NULL, NULL));
}

static void no_file_takes_the_place_of_a_closed_standard_stream(void **state)
{
    child_run(work_with_closed_streams, NULL);
}

enum { SERVICE = 65534 };

static void become_the_service(void)
{
    assert_true(setgroups(0, NULL) == 0 && setgid(SERVICE) == 0 && setuid(SERVICE) == 0);
}

/* Writes, flushes and verifies a database, by a path relative to the current directory. */
static void use_database(const char *path)
{
    sks_db *db = NULL;
    OK(sks_open(path, &(sks_options){.create_if_missing = true}, &db));
    OK(sks_put(db, sks_text("in a table"), sks_text("1"), SKS_SYNC));
    OK(sks_compact(db, NULL));
    OK(sks_put(db, sks_text("in a log"), sks_text("2"), SKS_SYNC));
    OK(sks_close(db));
    OK(sks_verify(path, NULL, NULL, NULL));
}

static void work_under_a_closed_directory(void *context)
{
    assert_true(mkdir(scratch("closed"), 0700) == 0 && mkdir(scratch("closed/data"), 0700) == 0);
    assert_int_equal(chdir(scratch("closed/data")), 0);
    if (geteuid() == 0) {
        assert_int_equal(chown(".", SERVICE, SERVICE), 0);
        become_the_service();
    } else {
        assert_int_equal(chmod("..", 0), 0);
    }
    use_database("db");
    OK(sks_destroy("db"));
    assert_int_not_equal(access("db", F_OK), 0);
}

static void a_relative_path_opens_under_a_closed_directory(void **state)
{
    child_run(work_under_a_closed_directory, NULL);
    assert_int_equal(chmod(scratch("closed"), 0700), 0);
}

static void work_deeper_than_a_path_can_reach(void *context)
{
    enum { DEPTH = PATH_MAX / 200 + 2 };
    char name[201] = {0};
    memset(name, 'd', sizeof name - 1);
    assert_int_equal(chdir(scratch("")), 0);
    for (int level = 0; level < DEPTH; level++)
        assert_true(mkdir(name, 0700) == 0 && chdir(name) == 0);
    use_database("db");
    OK(sks_destroy("db"));
    for (int level = 0; level < DEPTH; level++)
        assert_true(chdir("..") == 0 && rmdir(name) == 0);
}

static void a_relative_path_opens_however_deep_it_lies(void **state)
{
    child_run(work_deeper_than_a_path_can_reach, NULL);
}

static void use_as_the_service(void *context)
{
    assert_int_equal(chdir(scratch("db")), 0);
    become_the_service();
    umask(027);
    use_database(".");
}

static void expect_all_to_belong_to_the_service(const char *directory)
{
    DIR *listing = opendir(scratch(directory));
    EXPECT(listing != NULL, "%s cannot be listed", directory);
    for (const struct dirent *entry; (entry = readdir(listing)) != NULL;) {
        struct stat status;
        assert_int_equal(fstatat(dirfd(listing), entry->d_name, &status, 0), 0);
        EXPECT(S_ISDIR(status.st_mode) || (status.st_uid == SERVICE && status.st_gid == SERVICE &&
                                           (status.st_mode & 0777) == 0640),
               "%s has the owner %d and the mode %o", entry->d_name, (int)status.st_uid,
               (unsigned)status.st_mode);
    }
    assert_int_equal(closedir(listing), 0);
}

static void files_that_root_creates_belong_to_the_owner_of_the_database(void **state)
{
    if (geteuid() != 0)
        skip();
    /* The service reaches this directory through its group, so only the files show the owner. */
    assert_true(mkdir(scratch("db"), 0) == 0 && chown(scratch("db"), 0, SERVICE) == 0 &&
                chmod(scratch("db"), 0770) == 0);
    child_run(use_as_the_service, NULL);
    const mode_t mask = umask(077);
    use_database(scratch("db"));
    expect_all_to_belong_to_the_service("db");
    flip_bit(MANIFEST, 50);
    remove_file("skipstone.lock");
    OK(sks_repair(scratch("db"), NULL, NULL, NULL));
    umask(mask);
    struct stat status;
    assert_true(stat(scratch("db/damaged"), &status) == 0 && status.st_uid == SERVICE);
    expect_all_to_belong_to_the_service("db");
    child_run(use_as_the_service, NULL);
}

static void a_database_that_root_creates_belongs_to_the_owner_of_its_directory(void **state)
{
    if (geteuid() != 0)
        skip();
    assert_true(mkdir(scratch("db"), 0700) == 0 && chown(scratch("db"), SERVICE, SERVICE) == 0);
    const mode_t mask = umask(027);
    use_database(scratch("db"));
    umask(mask);
    expect_all_to_belong_to_the_service("db");
    child_run(use_as_the_service, NULL);
}

static void root_does_not_give_away_a_file_that_the_lock_links_to(void **state)
{
    if (geteuid() != 0)
        skip();
    assert_true(mkdir(scratch("db"), 0700) == 0 && chown(scratch("db"), SERVICE, SERVICE) == 0);
    write_file("../other", sks_text("a file of root's"));
    assert_true(symlink("../other", scratch("db/skipstone.lock")) == 0 &&
                lchown(scratch("db/skipstone.lock"), SERVICE, SERVICE) == 0);
    use_database(scratch("db"));
    struct stat status;
    assert_true(stat(scratch("other"), &status) == 0 && status.st_uid == 0);
}

int main(void)
{
    prefer_memory();
    const struct CMUnitTest tests[] = {
        TEST(no_file_takes_the_place_of_a_closed_standard_stream),
        TEST(a_relative_path_opens_under_a_closed_directory),
        TEST(a_relative_path_opens_however_deep_it_lies),
        TEST(files_that_root_creates_belong_to_the_owner_of_the_database),
        TEST(a_database_that_root_creates_belongs_to_the_owner_of_its_directory),
        TEST(root_does_not_give_away_a_file_that_the_lock_links_to),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
