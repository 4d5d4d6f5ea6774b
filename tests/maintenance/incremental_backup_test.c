/* sks_backup_since() and sks_backup_stream(). The backups lie on another disk than the database, in
 * that no link leads out of the database's directory. */
#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>

#include "db/handle.h"
#include "tests/fuzz/files.h"
#include "tests/fuzz/old_tables.h"
#include "tests/support/disk.h"
#include "tests/support/workload.h"

enum { ENTRIES = 3000, VALUE_SIZE = 1000, LARGE = 5, LARGE_SIZE = 300000 };

static sks_db *db;
static uint64_t written;

static int link_among_backups(int source, const char *from, int target, const char *to)
{
    errno = EXDEV;
    return source != db->engine->store.directory.folder.fd
               ? system_native.link(source, from, target, to)
               : -1;
}

static ssize_t count_write(int fd, const void *data, size_t size, uint64_t offset)
{
    written += size;
    return system_native.write(fd, data, size, offset);
}

static void open_filled(void)
{
    static struct system two_disks;
    take_control();
    two_disks = *os;
    two_disks.link = link_among_backups;
    two_disks.write = count_write;
    os = &two_disks;
    db = open_db(NULL);
    put_entries(db, 0, ENTRIES, VALUE_SIZE);
    put_entries(db, ENTRIES, ENTRIES + LARGE, LARGE_SIZE);
    put(db, "gone", "soon");
    OK(sks_flush(db));
    OK(sks_delete_range(db, &(sks_range){.prefix = sks_text("go")}, 0));
}

static void expect_backup(const char *name, const char *changed)
{
    sks_db *copy;
    OK(sks_verify(scratch(name), NULL, NULL, NULL));
    OK(sks_open(scratch(name), &(sks_options){.read_only = true}, &copy));
    expect_entries(copy, 0, ENTRIES, VALUE_SIZE);
    expect_entries(copy, ENTRIES, ENTRIES + LARGE, LARGE_SIZE);
    expect_get(copy, "gone", NULL);
    expect_get(copy, "changed", changed);
    OK(sks_close(copy));
}

static uint64_t back_up_since(const char *name, const char *previous)
{
    written = 0;
    OK(sks_backup_since(db, scratch(name), scratch(previous)));
    return written;
}

static void second_backup_writes_only_what_is_new_and_outlives_the_first(void **state)
{
    open_filled();
    put(db, "changed", "1");
    OK(sks_backup(db, scratch("first")));
    put(db, "changed", "2");
    assert_in_range(back_up_since("second", "first"), 1, 20000);
    expect_backup("first", "1");
    OK(sks_destroy(scratch("first")));
    expect_backup("second", "2");
    /* The database's next tables take the names that the backup gave its own tables. */
    put(db, "changed", "3");
    OK(sks_flush(db));
    put(db, "changed", "4");
    OK(sks_flush(db));
    assert_in_range(back_up_since("third", "second"), 1, 20000);
    expect_backup("second", "2");
    expect_backup("third", "4");
    OK(sks_close(db));
}

static const char *largest_table(void)
{
    static char name[FILE_NAME_SIZE];
    struct image image = image_take();
    size_t largest = 0;
    for (size_t i = 0; i < image.count; i++)
        if (image.files[i].bytes.size > image.files[largest].bytes.size)
            largest = i;
    memcpy(name, image.files[largest].name, sizeof name);
    image_free(&image);
    return name;
}

static void damage_in_the_earlier_backup_is_not_carried_forward(void **state)
{
    open_filled();
    const char *table = largest_table();
    const uint64_t size = size_of(table);
    const uint64_t offsets[] = {0, 20, 100, 1 << 20, size / 2, size - 3000, size - 1};
    for (size_t i = 0; i < sizeof offsets / sizeof *offsets; i++) {
        OK(sks_backup(db, scratch("first")));
        flip_bit(text("../first/%s", table).data, offsets[i]);
        assert_in_range(back_up_since("second", "first"), size, size + 20000);
        expect_backup("second", NULL);
        OK(sks_destroy(scratch("first")));
        OK(sks_destroy(scratch("second")));
    }
    /* Damage that came from the database has no intact copy. */
    flip_bit(table, size / 2);
    OK(sks_backup(db, scratch("first")));
    EXPECT_STATUS(sks_backup_since(db, scratch("second"), scratch("first")), SKS_CORRUPT);
    OK(sks_close(db));
}

static void earlier_backup_must_be_a_database_but_may_be_another(void **state)
{
    open_filled();
    EXPECT_STATUS(sks_backup_since(db, scratch("second"), scratch("first")), SKS_NO_DATABASE);
    EXPECT_STATUS(sks_backup_since(db, scratch("second"), NULL), SKS_INVALID);
    assert_int_not_equal(access(scratch("second"), F_OK), 0);
    sks_db *other;
    OK(sks_open(scratch("first"), &(sks_options){.create_if_missing = true}, &other));
    put_entries(other, 1, ENTRIES + 1, VALUE_SIZE);
    put_entries(other, 0, 1, LARGE_SIZE);
    OK(sks_flush(other));
    OK(sks_close(other));
    EXPECT_STATUS(sks_backup_since(db, scratch("first"), scratch("first")), SKS_EXISTS);
    assert_true(back_up_since("second", "first") > (uint64_t)ENTRIES * VALUE_SIZE);
    expect_backup("second", NULL);
    OK(sks_close(db));
}

static void symbolic_link_in_the_earlier_backup_is_not_linked(void **state)
{
    open_filled();
    OK(sks_backup(db, scratch("first")));
    const char *table = largest_table();
    assert_int_equal(rename(scratch(text("first/%s", table).data), scratch("moved")), 0);
    assert_int_equal(symlink(scratch("moved"), scratch(text("first/%s", table).data)), 0);
    assert_true(back_up_since("second", "first") > size_of(table));
    assert_int_equal(unlink(scratch("moved")), 0);
    expect_backup("second", NULL);
    OK(sks_close(db));
}

static void open_format_1(const char *value)
{
    struct directory directory;
    sks_buffer bytes = {0};
    enter_empty_database(&directory, sks_text(""));
    make_old_table((struct old_shape){1, 3, .value = sks_text(value)}, &bytes);
    write_file("000001.table", buffer_slice(&bytes));
    store_manifest_of_first_table(&directory);
    sks_buffer_free(&bytes);
    directory_free(&directory);
    db = open_db(&(sks_options){.read_only = true});
}

/* The two tables have the same name, size and fingerprint. */
static void table_of_format_1_is_not_taken_for_that_of_another_database(void **state)
{
    open_format_1("one");
    OK(sks_backup(db, scratch("first")));
    OK(sks_close(db));
    open_format_1("two");
    OK(sks_backup_since(db, scratch("second"), scratch("first")));
    OK(sks_close(db));
    OK(sks_open(scratch("second"), NULL, &db));
    expect_get(db, "key100", "two");
    OK(sks_close(db));
}

/* Stores each piece in the directory "copy", which must not open before the last piece. */
static sks_status unpack(void *files, const sks_backup_piece *piece)
{
    sks_db *copy;
    if (*(unsigned *)files > 0)
        EXPECT_STATUS(sks_open(scratch("copy"), &(sks_options){.create_if_missing = true}, &copy),
                      SKS_CORRUPT);
    const int fd =
        open(scratch(text("copy/%s", piece->name).data), O_WRONLY | O_CREAT | O_APPEND, 0644);
    assert_true(fd >= 0 && lseek(fd, 0, SEEK_END) == (off_t)piece->offset);
    assert_true(write(fd, piece->bytes.data, piece->bytes.size) == (ssize_t)piece->bytes.size);
    assert_true(close(fd) == 0 && piece->offset + piece->bytes.size <= piece->file_size);
    *(unsigned *)files += piece->offset == 0;
    return SKS_OK;
}

static void stream_is_a_database_only_once_it_is_whole(void **state)
{
    open_filled();
    put(db, "changed", "1");
    put_entries(db, ENTRIES, ENTRIES + 1, LARGE_SIZE);
    assert_int_equal(mkdir(scratch("copy"), 0755), 0);
    written = 0;
    unsigned files = 0;
    OK(sks_backup_stream(db, scratch("scratch"), unpack, &files));
    assert_true(files == 7 && written < LARGE_SIZE + 20000);
    assert_int_equal(count_files(scratch("scratch"), "", NULL), 0);
    expect_backup("copy", "1");
    OK(sks_close(db));
}

static sks_status answer(void *status, const sks_backup_piece *piece)
{
    return *(sks_status *)status;
}

static void stream_ends_at_a_refusal_or_at_damage(void **state)
{
    open_filled();
    sks_status taken = SKS_NO_SPACE;
    EXPECT_STATUS(sks_backup_stream(db, scratch("scratch"), answer, &taken), SKS_NO_SPACE);
    EXPECT_MESSAGE("receiver answered");
    taken = SKS_OK;
    EXPECT_STATUS(sks_backup_stream(db, scratch("db"), answer, &taken), SKS_EXISTS);
    EXPECT_STATUS(sks_backup_stream(db, scratch("scratch"), NULL, NULL), SKS_INVALID);
    const char *table = largest_table();
    for (uint64_t offset = 10; offset < size_of(table); offset += 700000) {
        flip_bit(table, offset);
        EXPECT_STATUS(sks_backup_stream(db, scratch("scratch"), answer, &taken), SKS_CORRUPT);
        EXPECT_MESSAGE(table);
        flip_bit(table, offset);
    }
    assert_int_equal(count_files(scratch("scratch"), "", NULL), 0);
    OK(sks_backup_stream(db, scratch("scratch"), answer, &taken));
    OK(sks_close(db));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(second_backup_writes_only_what_is_new_and_outlives_the_first),
        TEST(damage_in_the_earlier_backup_is_not_carried_forward),
        TEST(earlier_backup_must_be_a_database_but_may_be_another),
        TEST(symbolic_link_in_the_earlier_backup_is_not_linked),
        TEST(table_of_format_1_is_not_taken_for_that_of_another_database),
        TEST(stream_is_a_database_only_once_it_is_whole),
        TEST(stream_ends_at_a_refusal_or_at_damage),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
