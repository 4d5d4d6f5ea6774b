#include "tests/support.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/hash.h"
#include "base/system.h"
#include "wal/reader.h"

enum { NUMBER = 7, RECORDS = 60, MANY = 6000 };

static uint64_t offsets[MANY + 1];

static sks_slice payload(int index)
{
    static uint8_t bytes[50000];
    const size_t size = index % 20 == 19 ? sizeof bytes : 1 + (size_t)(index % RECORDS) * 37;
    return slice_of(memset(bytes, 'A' + index, size), size);
}

/* Writes the records, syncs after the first `synced`, and leaves the log as a crash would. */
static void write_log(const char *path, size_t mapping_size, int synced)
{
    struct wal_writer *writer;
    OK(wal_writer_create(path, NUMBER, "bytewise", mapping_size, &writer));
    for (int i = 0; i < RECORDS; i++) {
        offsets[i] = wal_length(writer);
        OK(wal_append(writer, &(struct wal_record){(uint64_t)i + 1, payload(i)},
                      hash_bytes(payload(i)), i < synced, &(bool){false}));
        if (i < synced)
            OK(wal_sync(writer, wal_length(writer)));
    }
    offsets[RECORDS] = wal_length(writer);
    wal_writer_close(writer);
}

static void expect_log(const char *path, uint64_t sealed_length, int records, sks_status end)
{
    struct wal_reader reader;
    struct wal_record record;
    OK(wal_reader_open(&reader, path, NUMBER, "bytewise", sealed_length));
    for (int i = 0; i < records; i++) {
        OK(wal_read(&reader, &record));
        assert_true(record.sequence == (uint64_t)i + 1 && same(record.writes, payload(i)));
        assert_int_equal(reader.offset, offsets[i + 1]);
    }
    EXPECT_STATUS(wal_read(&reader, &record), end);
    if (end == SKS_CORRUPT)
        EXPECT_MESSAGE((const char *)text("at offset %d;", (int)offsets[records]).data);
    wal_reader_close(&reader);
}

static void spoil(const char *path, int record)
{
    struct file file;
    OK(file_open(&file, path, true));
    OK(file_write(&file, offsets[record + 1] - 1, sks_text("!")));
    file_close(&file);
}

static void mapping_and_pwrite_give_the_same_log(void **state)
{
    write_log(scratch("written"), 0, 0);
    write_log(scratch("mapped"), 1 << 20, 0);
    write_log(scratch("outgrown"), 8192, 0);
    expect_log(scratch("written"), 0, RECORDS, SKS_NOT_FOUND);
    expect_log(scratch("mapped"), 0, RECORDS, SKS_NOT_FOUND);
    expect_log(scratch("outgrown"), 0, RECORDS, SKS_NOT_FOUND);
}

static void torn_unsynced_record_ends_the_log(void **state)
{
    write_log(scratch("log"), 1 << 20, 30);
    spoil(scratch("log"), 30);
    expect_log(scratch("log"), 0, 30, SKS_NOT_FOUND);
}

static void damaged_synced_record_is_an_error(void **state)
{
    write_log(scratch("log"), 1 << 20, 30);
    spoil(scratch("log"), 29);
    expect_log(scratch("log"), 0, 29, SKS_CORRUPT);
}

static void sealed_log_misses_even_its_last_record(void **state)
{
    write_log(scratch("log"), 1 << 20, 0);
    expect_log(scratch("log"), offsets[RECORDS], RECORDS, SKS_NOT_FOUND);
    spoil(scratch("log"), RECORDS - 1);
    expect_log(scratch("log"), offsets[RECORDS], RECORDS - 1, SKS_CORRUPT);
}

static void log_under_another_number_is_refused(void **state)
{
    struct wal_reader reader;
    write_log(scratch("log"), 0, 0);
    EXPECT_STATUS(wal_reader_open(&reader, scratch("log"), NUMBER + 1, "bytewise", 0), SKS_CORRUPT);
    wal_reader_close(&reader);
}

static void reader_at_the_end_sees_later_records(void **state)
{
    struct wal_writer *writer;
    struct wal_reader reader;
    struct wal_record record;
    OK(wal_writer_create(scratch("log"), NUMBER, "bytewise", 1 << 20, &writer));
    OK(wal_reader_open(&reader, scratch("log"), NUMBER, "bytewise", 0));
    for (int i = 0; i < RECORDS; i++) {
        EXPECT_STATUS(wal_read(&reader, &record), SKS_NOT_FOUND);
        OK(wal_append(writer, &(struct wal_record){1, payload(i)}, hash_bytes(payload(i)), false,
                      &(bool){false}));
        OK(wal_read(&reader, &record));
        assert_true(same(record.writes, payload(i)));
    }
    wal_reader_close(&reader);
    wal_writer_close(writer);
}

struct reserver {
    struct wal_writer *writer;
    atomic_bool done;
};

static void *reserve_ahead(void *argument)
{
    struct reserver *reserver = argument;
    while (!atomic_load(&reserver->done))
        wal_reserve_ahead(reserver->writer);
    return NULL;
}

static void reserving_ahead_overwrites_no_record(void **state)
{
    struct reserver reserver = {0};
    pthread_t thread;
    OK(wal_writer_create(scratch("log"), NUMBER, "bytewise", 16 << 20, &reserver.writer));
    assert_int_equal(pthread_create(&thread, NULL, reserve_ahead, &reserver), 0);
    for (int i = 0; i < MANY; i++) {
        const struct wal_record record = {(uint64_t)i + 1, payload(i)};
        OK(wal_append(reserver.writer, &record, hash_bytes(record.writes), false, &(bool){false}));
        offsets[i + 1] = wal_length(reserver.writer);
    }
    atomic_store(&reserver.done, true);
    assert_int_equal(pthread_join(thread, NULL), 0);
    wal_writer_close(reserver.writer);
    expect_log(scratch("log"), 0, MANY, SKS_NOT_FOUND);
}

static bool always(int fd)
{
    return true;
}

static int refuse_room(int fd, uint64_t offset, uint64_t size)
{
    errno = ENOSPC;
    return -1;
}

static void failure_to_reserve_ahead_is_met_by_an_append(void **state)
{
    struct wal_writer *writer;
    struct system full = *os;
    full.reservations_hold = always;
    os = &full;
    OK(wal_writer_create(scratch("log"), NUMBER, "bytewise", 16 << 20, &writer));
    wal_reserve_ahead(writer);
    full.reserve = refuse_room;
    int count = 0;
    for (; count < MANY; count++) {
        const struct wal_record record = {(uint64_t)count + 1, payload(count)};
        wal_reserve_ahead(writer);
        if (wal_append(writer, &record, hash_bytes(record.writes), false, &(bool){false}) != SKS_OK)
            break;
        offsets[count + 1] = wal_length(writer);
    }
    os = &system_linux;
    wal_writer_close(writer);
    EXPECT_MESSAGE("No space left");
    assert_in_range(count, RECORDS, MANY - 1);
    expect_log(scratch("log"), 0, count, SKS_NOT_FOUND);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(mapping_and_pwrite_give_the_same_log),
        TEST(torn_unsynced_record_ends_the_log),
        TEST(damaged_synced_record_is_an_error),
        TEST(sealed_log_misses_even_its_last_record),
        TEST(log_under_another_number_is_refused),
        TEST(reader_at_the_end_sees_later_records),
        TEST(reserving_ahead_overwrites_no_record),
        TEST(failure_to_reserve_ahead_is_met_by_an_append),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
