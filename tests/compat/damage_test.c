/* Crashes, damaged files and a full disk, met through LevelDB's C API. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "fixture.h"

/* What build_closed_database() leaves: these numbers, in round 1. */
enum { FIRST_LIVE = 40, END_LIVE = 200 };

enum { BATCH_ENTRIES = 7 };

static void expect_killed(pid_t child)
{
    int status = 0;
    assert_int_equal(waitpid(child, &status, 0), child);
    assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
}

/* In a child. Sends the end of each batch that is acknowledged, and never returns. */
static void write_batches_for_ever(struct fixture *f, unsigned number, int pipe_end)
{
    char *error = NULL;
    if (write(pipe_end, &number, sizeof number) < 0)
        _exit(1);
    leveldb_t *db = leveldb_open(f->options, f->path.text, &error);
    leveldb_writebatch_t *batch = leveldb_writebatch_create();
    while (error == NULL && write(pipe_end, &number, sizeof number) > 0) {
        leveldb_writebatch_clear(batch);
        for (int i = 0; i < BATCH_ENTRIES; i++) {
            const struct entry entry = numbered(number++, 0);
            leveldb_writebatch_put(batch, entry.key, KEY_SIZE, entry.value, VALUE_SIZE);
        }
        leveldb_write(db, f->writing, batch, &error);
    }
    _exit(1);
}

/* Kills a writer after it has sent `messages`, and returns how far it was acknowledged. After one
 * message it is still opening the database. */
static unsigned kill_a_writer(struct fixture *f, unsigned from, unsigned messages)
{
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0)
        write_batches_for_ever(f, from, ends[1]);
    assert_int_equal(close(ends[1]), 0);
    unsigned acknowledged = 0;
    for (unsigned heard = 1; read(ends[0], &acknowledged, sizeof acknowledged) > 0; heard++)
        if (heard == messages)
            assert_int_equal(kill(child, SIGKILL), 0);
    assert_int_equal(close(ends[0]), 0);
    expect_killed(child);
    return acknowledged;
}

static void a_killed_writer_loses_no_acknowledged_batch(void **state)
{
    struct fixture *f = *state;
    leveldb_options_set_write_buffer_size(f->options, SMALL_WRITE_BUFFER);
    unsigned end = 0;
    uint64_t seed = 1;
    for (int round = 0; round < 6; round++) {
        end = kill_a_writer(f, end, 2 + (unsigned)(next_random(&seed) % 200));
        end = kill_a_writer(f, end, 1);
        open_db(f);
        if (has_numbered(f, end))
            end += BATCH_ENTRIES;
        expect_numbered(f, 0, end, 0);
        close_db(f);
    }
}

static void put_synced_and_die(struct fixture *f, unsigned count)
{
    const pid_t child = fork();
    assert_true(child >= 0);
    if (child == 0) {
        char *error = NULL;
        f->db = leveldb_open(f->options, f->path.text, &error);
        leveldb_writeoptions_set_sync(f->writing, 1);
        for (unsigned number = 0; number < count && error == NULL; number++)
            error = try_put_numbered(f, number, 0);
        _exit(error == NULL ? raise(SIGKILL) : 1);
    }
    expect_killed(child);
}

/* Alters the stored value of an entry, in the image and on disk, and returns its file. */
static const struct image_file *alter_value(struct fixture *f, struct image *image, unsigned number,
                                            unsigned round)
{
    const struct entry entry = numbered(number, round);
    for (size_t i = 0; i < image->count; i++) {
        char *value = memmem(image->files[i].bytes, image->files[i].size, entry.value + 20, 60);
        if (value != NULL) {
            *value ^= 1;
            image_write(image, &f->path);
            return &image->files[i];
        }
    }
    fail_msg("no file holds the value of %s", entry.key);
    abort();
}

static void repair_db(struct fixture *f)
{
    char *error = NULL;
    leveldb_repair_db(f->options, f->path.text, &error);
    expect_no_error(error);
}

static void damage_to_synced_records_is_corruption_until_repaired(void **state)
{
    struct fixture *f = *state;
    put_synced_and_die(f, 400);
    struct image image = image_read(&f->path);
    const struct image_file *log = alter_value(f, &image, 100, 0);
    expect_error(try_open_db(f), "Corruption: ", log->name);
    expect_error(try_open_db(f), "Corruption: ", "offset");
    image_expect_unchanged(&image, &f->path);

    repair_db(f);
    const struct path aside = path_join(&f->path, "damaged");
    assert_true(usage_of(aside.text).bytes >= log->size);
    image_free(&image);
    open_db(f);
    for (unsigned number = 0; number < 400; number++)
        assert_int_equal(has_numbered(f, number), number != 100);
}

/* Older values and deleted keys lie in a table, under the newer writes. */
static struct image build_closed_database(struct fixture *f)
{
    open_db(f);
    put_numbered(f, 0, END_LIVE, 0);
    put_numbered(f, 100, END_LIVE, 1);
    compact_db(f);
    put_numbered(f, FIRST_LIVE, 100, 1);
    delete_numbered(f, 0, FIRST_LIVE);
    close_db(f);
    return image_read(&f->path);
}

/* Returns the message of the first failure, or NULL if all the data was read. */
static char *try_open_and_read(struct fixture *f)
{
    char *error = try_open_db(f);
    if (error == NULL)
        error = try_read_numbered(f, FIRST_LIVE, END_LIVE, 1);
    close_db(f);
    return error;
}

static void a_flipped_bit_gives_an_error_or_all_the_data(void **state)
{
    struct fixture *f = *state;
    struct image image = build_closed_database(f);
    uint64_t seed = 2;
    unsigned errors = 0;
    for (size_t i = 0; i < image.count; i++) {
        struct image_file *file = &image.files[i];
        for (size_t part = 0; part <= 16 && file->size > 0; part++) {
            uint8_t *byte = (uint8_t *)file->bytes + (file->size - 1) * part / 16;
            const uint8_t bit = (uint8_t)(1U << next_random(&seed) % 8);
            *byte ^= bit;
            image_write(&image, &f->path);
            *byte ^= bit;
            char *error = try_open_and_read(f);
            errors += error != NULL;
            free(error);
        }
    }
    assert_true(errors > 16);
    image_free(&image);
}

static void a_removed_or_halved_file_is_named_and_nothing_is_deleted(void **state)
{
    struct fixture *f = *state;
    struct image image = build_closed_database(f);
    for (size_t i = 0; i < 2 * image.count; i++) {
        const struct image_file *file = &image.files[i / 2];
        const struct path path = path_join(&f->path, file->name);
        image_write(&image, &f->path);
        assert_int_equal(i % 2 ? unlink(path.text) : truncate(path.text, (off_t)file->size / 2), 0);
        struct image damaged = image_read(&f->path);
        char *error = try_open_and_read(f);
        if (error != NULL) {
            expect_error(error, "Corruption: ", file->name);
            image_expect_unchanged(&damaged, &f->path);
        }
        image_free(&damaged);
    }
    image_free(&image);
}

static void repair_rebuilds_a_removed_manifest(void **state)
{
    struct fixture *f = *state;
    struct image image = build_closed_database(f);
    const struct path manifest = path_join(&f->path, "skipstone.manifest");
    const struct path copy = path_join(&f->path, "skipstone.manifest-copy");
    assert_int_equal(unlink(manifest.text) | unlink(copy.text), 0);
    image_free(&image);
    leveldb_options_set_error_if_exists(f->options, 1);
    repair_db(f);
    leveldb_options_set_error_if_exists(f->options, 0);
    expect_no_error(try_open_and_read(f));
}

static void repair_keeps_what_is_readable_and_sets_a_damaged_table_aside(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    put_numbered(f, 0, 1000, 0);
    compact_db(f);
    close_db(f);
    struct image image = image_read(&f->path);
    const struct image_file *table = alter_value(f, &image, 500, 0);
    open_db(f);
    expect_error(try_read_numbered(f, 0, 1000, 0), "Corruption: ", table->name);
    close_db(f);

    repair_db(f);
    open_db(f);
    unsigned kept = 0;
    for (unsigned number = 0; number < 1000; number++)
        kept += has_numbered(f, number);
    assert_in_range(kept, 900, 999);
    const struct path aside = path_join(&f->path, "damaged");
    assert_true(usage_of(aside.text).bytes >= table->size);
    image_free(&image);
}

static void writes_resume_when_there_is_space_again(void **state)
{
    struct fixture *f = *state;
    open_db(f);
    struct rlimit usual;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &usual), 0);
    assert_true(signal(SIGXFSZ, SIG_IGN) != SIG_ERR);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &(struct rlimit){300000, usual.rlim_max}), 0);
    unsigned end = 0;
    char *error = NULL;
    while (end < 1000000 && (error = try_put_numbered(f, end, 0)) == NULL)
        end++;
    const bool reads_go_on = has_numbered(f, 0);
    assert_int_equal(setrlimit(RLIMIT_FSIZE, &usual), 0);
    expect_error(error, "IO error: ", f->path.text);
    assert_true(reads_go_on);

    for (unsigned pauses = 0; (error = try_put_numbered(f, end, 0)) != NULL; pause_briefly(&pauses))
        free(error);
    reopen_db(f);
    expect_numbered(f, 0, end + 1, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        FIXTURE_TEST(a_killed_writer_loses_no_acknowledged_batch),
        FIXTURE_TEST(damage_to_synced_records_is_corruption_until_repaired),
        FIXTURE_TEST(a_flipped_bit_gives_an_error_or_all_the_data),
        FIXTURE_TEST(a_removed_or_halved_file_is_named_and_nothing_is_deleted),
        FIXTURE_TEST(repair_rebuilds_a_removed_manifest),
        FIXTURE_TEST(repair_keeps_what_is_readable_and_sets_a_damaged_table_aside),
        FIXTURE_TEST(writes_resume_when_there_is_space_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
