/* Uses that are odd but ordinary, through LevelDB's C API. */
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fixture.h"

static void expect_success(pid_t child)
{
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_int_equal(status, 0);
}

/* Forks a child that waits until `*gate` is closed. It then exits, after it has checked that it
 * is refused the database if `tries_to_open`. */
static pid_t fork_waiting_child(struct fixture *f, bool tries_to_open, int *gate)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        char byte = 0;
        char *error = NULL;
        if (close(ends[1]) != 0 || read(ends[0], &byte, 1) != 0)
            _exit(1);
        _exit(tries_to_open && leveldb_open(f->options, f->path.text, &error) != NULL);
    }
    assert_int_equal(close(ends[0]), 0);
    *gate = ends[1];
    return child;
}

static void a_second_writer_is_refused_and_the_first_keeps_its_lock(void **state)
{
    struct fixture *f = *state;
    int gate = -1;
    const pid_t child = fork_waiting_child(f, true, &gate);
    open_db(f);
    const struct path link = path_join(&f->root, "link");
    assert_int_equal(symlink(f->path.text, link.text), 0);
    const char *const paths[] = {f->path.text, link.text};
    const char *const reasons[] = {"/LOCK: already held by process",
                                   "/LOCK: Resource temporarily unavailable"};
    for (size_t i = 0; i < 2; i++) {
        char *error = NULL;
        assert_null(leveldb_open(f->options, paths[i], &error));
        expect_error(error, "IO error: lock ", reasons[i]);
    }
    char *error = NULL;
    leveldb_destroy_db(f->options, f->path.text, &error);
    expect_error(error, "IO error: ", f->path.text);
    assert_int_equal(close(gate), 0);
    expect_success(child);
    put_text(f, "still", "mine");
}

static int descriptors_kept_by_exec(void)
{
    int count = 0;
    for (int fd = 0; fd < 256; fd++)
        count += fcntl(fd, F_GETFD) == 0;
    return count;
}

static void no_descriptor_survives_exec(void **state)
{
    struct fixture *f = *state;
    const int before = descriptors_kept_by_exec();
    open_db(f);
    put_numbered(f, 0, 10, 0);
    compact_db(f);
    put_numbered(f, 10, 20, 0);
    assert_int_equal(descriptors_kept_by_exec(), before);
}

static void a_forked_child_does_not_hold_the_lock(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    put_text(f, "k", "v");
    int gate = -1;
    const pid_t child = fork_waiting_child(f, false, &gate);
    reopen_db(f);
    assert_int_equal(close(gate), 0);
    expect_success(child);
    expect_text(f, "k", "v");
}

static char *repeated(char letter, size_t size)
{
    char *text = calloc(size + 1, 1);
    assert_non_null(text);
    return memset(text, letter, size);
}

static void huge_keys_and_values_round_trip(void **state)
{
    struct fixture *f = *state;
    char *key = repeated('k', 60000);
    char *value = repeated('v', (size_t)40 * 1000 * 1000);
    leveldb_options_set_write_buffer_size(f->options, 128 << 10);
    open_db(f);
    put_text(f, key, "long key");
    put_text(f, "long value", value);
    reopen_db(f);
    compact_db(f);
    expect_text(f, key, "long key");
    expect_text(f, "long value", value);
    free(key);
    free(value);
}

static void other_files_in_the_directory_outlive_the_database(void **state)
{
    struct fixture *f = *state;
    f->path = path_join(&f->root, "данные 数据");
    assert_int_equal(mkdir(f->path.text, 0700), 0);
    const char *const names[] = {".DS_Store", "notes.log", "000007.log.bak"};
    for (size_t i = 0; i < 3; i++) {
        const struct path path = path_join(&f->path, names[i]);
        write_file(&path, "mine", 4);
    }
    struct image strangers = image_read(&f->path);
    open_db(f);
    put_numbered(f, 0, 100, 0);
    compact_db(f);
    reopen_db(f);
    expect_numbered(f, 0, 100, 0);
    close_db(f);
    char *error = NULL;
    leveldb_destroy_db(f->options, f->path.text, &error);
    expect_no_error(error);
    image_expect_unchanged(&strangers, &f->path);
    image_free(&strangers);
    open_db(f);
    expect_numbered(f, 0, 0, 0);
}

enum { ACCOUNTS = 8, TRANSFERS = 5000 };

struct bank {
    struct fixture *f;
    char *error;
    atomic_bool done;
};

/* The balances start at zero, and so always add up to it. */
static void *transfer_amounts(void *context)
{
    struct bank *bank = context;
    int64_t balances[ACCOUNTS] = {0};
    uint64_t seed = 4;
    leveldb_writebatch_t *batch = leveldb_writebatch_create();
    for (int64_t amount = 1; amount <= TRANSFERS; amount++) {
        leveldb_writebatch_clear(batch);
        for (int64_t sign = -1; sign <= 1; sign += 2) {
            const uint8_t account = (uint8_t)(next_random(&seed) % ACCOUNTS);
            balances[account] += sign * amount;
            leveldb_writebatch_put(batch, (const char *)&account, 1,
                                   (const char *)&balances[account], sizeof *balances);
        }
        leveldb_write(bank->f->db, bank->f->writing, batch, &bank->error);
    }
    leveldb_writebatch_destroy(batch);
    bank->done = true;
    return NULL;
}

static int64_t add_up_a_snapshot(struct fixture *f, char **error)
{
    const leveldb_snapshot_t *snapshot = leveldb_create_snapshot(f->db);
    leveldb_readoptions_set_snapshot(f->reading, snapshot);
    int64_t sum = 0;
    for (int account = 0; account < ACCOUNTS; account++) {
        size_t size = 0;
        void *balance = leveldb_get(f->db, f->reading, &(char){(char)account}, 1, &size, error);
        sum += balance != NULL ? *(int64_t *)balance : 0;
        free(balance);
    }
    leveldb_release_snapshot(f->db, snapshot);
    return sum;
}

static void snapshots_see_whole_batches(void **state)
{
    struct bank bank = {.f = *state};
    leveldb_options_set_write_buffer_size(bank.f->options, SMALL_WRITE_BUFFER);
    open_db(bank.f);
    pthread_t writer = 0;
    assert_int_equal(pthread_create(&writer, NULL, transfer_amounts, &bank), 0);
    char *error = NULL;
    int64_t sum = 0;
    do
        sum = add_up_a_snapshot(bank.f, &error);
    while (sum == 0 && !bank.done);
    assert_int_equal(pthread_join(writer, NULL), 0);
    expect_no_error(bank.error);
    expect_no_error(error);
    assert_int_equal(sum, 0);
}

static void iterators_and_snapshots_may_outlive_the_database(void **state)
{
    struct fixture *f = *state;
    leveldb_options_set_write_buffer_size(f->options, SMALL_WRITE_BUFFER);
    open_db(f);
    for (unsigned round = 0; round < 6; round++)
        put_numbered(f, 0, 1000, round);
    const leveldb_snapshot_t *snapshot = leveldb_create_snapshot(f->db);
    leveldb_iterator_t *iter = leveldb_create_iterator(f->db, f->reading);
    leveldb_iter_seek_to_first(iter);
    close_db(f);
    leveldb_iter_seek_to_last(iter);
    assert_false(leveldb_iter_valid(iter));
    char *error = NULL;
    leveldb_iter_get_error(iter, &error);
    expect_error(error, "IO error: ", "closed");
    leveldb_iter_destroy(iter);
    leveldb_release_snapshot(NULL, snapshot);
    open_db(f);
    expect_numbered(f, 0, 1000, 5);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(a_second_writer_is_refused_and_the_first_keeps_its_lock),
        FIXTURE_TEST(no_descriptor_survives_exec),
        FIXTURE_TEST(a_forked_child_does_not_hold_the_lock),
        FIXTURE_TEST(huge_keys_and_values_round_trip),
        FIXTURE_TEST(other_files_in_the_directory_outlive_the_database),
        FIXTURE_TEST(snapshots_see_whole_batches),
        FIXTURE_TEST(iterators_and_snapshots_may_outlive_the_database),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
