#include "tests/support/support.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/hash.h"
#include "base/os/system.h"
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
static void write_log(const char *name, size_t mapping_size, int synced)
{
    struct wal_writer *writer;
    OK(wal_writer_create(scratch_folder(), name, NUMBER, "bytewise", mapping_size, &writer));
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

static void expect_log(const char *name, uint64_t sealed_length, int records, sks_status end)
{
    struct wal_reader reader;
    struct wal_record record;
    OK(wal_reader_open(&reader, scratch_folder(), name, NUMBER, "bytewise", sealed_length));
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

static void spoil(const char *name, int record)
{
    struct file file;
    OK(file_open(&file, scratch_folder(), name, true));
    OK(file_write(&file, offsets[record + 1] - 1, sks_text("!")));
    file_close(&file);
}

static void mapping_and_pwrite_give_the_same_log(void **state)
{
    write_log("written", 0, 0);
    write_log("mapped", 1 << 20, 0);
    write_log("outgrown", 8192, 0);
    expect_log("written", 0, RECORDS, SKS_NOT_FOUND);
    expect_log("mapped", 0, RECORDS, SKS_NOT_FOUND);
    expect_log("outgrown", 0, RECORDS, SKS_NOT_FOUND);
}

static void torn_unsynced_record_ends_the_log(void **state)
{
    write_log("log", 1 << 20, 30);
    spoil("log", 30);
    expect_log("log", 0, 30, SKS_NOT_FOUND);
}

static void damaged_synced_record_is_an_error(void **state)
{
    write_log("log", 1 << 20, 30);
    spoil("log", 29);
    expect_log("log", 0, 29, SKS_CORRUPT);
}

static void sealed_log_misses_even_its_last_record(void **state)
{
    write_log("log", 1 << 20, 0);
    expect_log("log", offsets[RECORDS], RECORDS, SKS_NOT_FOUND);
    spoil("log", RECORDS - 1);
    expect_log("log", offsets[RECORDS], RECORDS - 1, SKS_CORRUPT);
}

static void log_under_another_number_is_refused(void **state)
{
    struct wal_reader reader;
    write_log("log", 0, 0);
    EXPECT_STATUS(wal_reader_open(&reader, scratch_folder(), "log", NUMBER + 1, "bytewise", 0),
                  SKS_CORRUPT);
    wal_reader_close(&reader);
}

static void reader_at_the_end_sees_later_records(void **state)
{
    struct wal_writer *writer;
    struct wal_reader reader;
    struct wal_record record;
    OK(wal_writer_create(scratch_folder(), "log", NUMBER, "bytewise", 1 << 20, &writer));
    OK(wal_reader_open(&reader, scratch_folder(), "log", NUMBER, "bytewise", 0));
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
    OK(wal_writer_create(scratch_folder(), "log", NUMBER, "bytewise", 16 << 20, &reserver.writer));
    assert_int_equal(pthread_create(&thread, NULL, reserve_ahead, &reserver), 0);
    for (int i = 0; i < MANY; i++) {
        const struct wal_record record = {(uint64_t)i + 1, payload(i)};
        OK(wal_append(reserver.writer, &record, hash_bytes(record.writes), false, &(bool){false}));
        offsets[i + 1] = wal_length(reserver.writer);
    }
    atomic_store(&reserver.done, true);
    assert_int_equal(pthread_join(thread, NULL), 0);
    wal_writer_close(reserver.writer);
    expect_log("log", 0, MANY, SKS_NOT_FOUND);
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
    OK(wal_writer_create(scratch_folder(), "log", NUMBER, "bytewise", 16 << 20, &writer));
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
    os = &system_native;
    wal_writer_close(writer);
    EXPECT_MESSAGE("No space left");
    assert_in_range(count, RECORDS, MANY - 1);
    expect_log("log", 0, count, SKS_NOT_FOUND);
}

static struct {
    struct system system;
    uint64_t read, written, largest_write;
} meter;

static ssize_t metered_read(int fd, void *data, size_t size, uint64_t offset)
{
    const ssize_t count = system_native.read(fd, data, size, offset);
    meter.read += (uint64_t)count;
    return count;
}

static ssize_t metered_write(int fd, const void *data, size_t size, uint64_t offset)
{
    meter.written += size;
    meter.largest_write = MAX(meter.largest_write, size);
    return system_native.write(fd, data, size, offset);
}

static void start_meter(void)
{
    memset(&meter, 0, sizeof meter);
    meter.system = system_native;
    meter.system.read = metered_read;
    meter.system.write = metered_write;
    meter.system.reservations_hold = always;
    os = &meter.system;
}

static void append(struct wal_writer *writer, sks_slice writes)
{
    OK(wal_append(writer, &(struct wal_record){1, writes}, hash_bytes(writes), false,
                  &(bool){false}));
}

/* A value in which every 64th byte begins what looks like a frame that reaches to its end. */
static sks_buffer forge_value(uint64_t start, size_t size)
{
    sks_buffer value = {0};
    OK(buffer_resize(&value, size));
    memset(value.data, 1, size);
    for (size_t at = 0; at + 8192 < size; at += 64)
        frame_store_prefix((uint8_t *)value.data + at, frame_place(NUMBER, start + at),
                           &(struct frame){.body.size = size - at - 100 - at % 4096}, 0);
    return value;
}

static void torn_value_full_of_false_frames_is_judged_in_linear_time(void **state)
{
    enum { SIZE = 4 << 20, PREFIX = 8 + 4 + 1 + 1 };
    for (int synced = 0; synced <= 1; synced++) {
        const char *name = synced ? "damaged" : "torn";
        struct wal_writer *writer;
        OK(wal_writer_create(scratch_folder(), name, NUMBER, "bytewise", 0, &writer));
        offsets[0] = wal_length(writer);
        sks_buffer value = forge_value(offsets[0] + PREFIX, SIZE);
        append(writer, buffer_slice(&value));
        offsets[1] = wal_length(writer);
        assert_int_equal(offsets[1], offsets[0] + PREFIX + SIZE);
        if (synced) {
            OK(wal_sync(writer, offsets[1]));
            append(writer, sks_text("vouches for it"));
        }
        wal_writer_close(writer);
        sks_buffer_free(&value);
        spoil(name, 0);
        start_meter();
        expect_log(name, 0, 0, synced ? SKS_CORRUPT : SKS_NOT_FOUND);
        assert_in_range(meter.read, SIZE, 8 * SIZE);
    }
}

static void follower_does_not_read_the_reserved_zeros(void **state)
{
    struct wal_writer *writer;
    struct wal_reader reader;
    struct wal_record record;
    start_meter();
    OK(wal_writer_create(scratch_folder(), "log", NUMBER, "bytewise", 32 << 20, &writer));
    wal_reserve_ahead(writer);
    assert_true(meter.written > 1 << 20);
    OK(wal_reader_open(&reader, scratch_folder(), "log", NUMBER, "bytewise", 0));
    reader.following = true;
    for (int i = 0; i < 10; i++) {
        meter.read = 0;
        append(writer, sks_text("new"));
        OK(wal_read(&reader, &record));
        EXPECT_STATUS(wal_read(&reader, &record), SKS_NOT_FOUND);
        assert_in_range(meter.read, 1, 64 << 10);
    }
    wal_reader_close(&reader);
    wal_writer_close(writer);
}

static int skip_sync(int fd)
{
    return 0;
}

/* A store through the mapping would dirty a whole page, of as many bytes as the write that made it.
 */
static void log_that_is_being_synced_dirties_little(void **state)
{
    struct wal_writer *writer;
    start_meter();
    meter.system.sync = skip_sync;
    OK(wal_writer_create(scratch_folder(), "log", NUMBER, "bytewise", 32 << 20, &writer));
    while (wal_length(writer) < 3 << 20)
        append(writer, payload(3));
    assert_int_equal(meter.largest_write, 2 << 20);
    meter.largest_write = 0;
    while (wal_length(writer) < 5 << 20) {
        OK(wal_sync(writer, wal_length(writer)));
        meter.written = 0;
        append(writer, payload(3));
        wal_reserve_ahead(writer);
        assert_in_range(meter.written, payload(3).size, 65 << 10);
    }
    assert_in_range(meter.largest_write, 1, 16 << 10);
    wal_writer_close(writer);
}

static void longer_stretches_between_syncs_keep_off_large_pages(void **state)
{
    struct wal_writer *writer;
    start_meter();
    meter.system.sync = skip_sync;
    OK(wal_writer_create(scratch_folder(), "log", NUMBER, "bytewise", 32 << 20, &writer));
    while (wal_length(writer) < 2100 << 10)
        append(writer, payload(3));
    for (int round = 0; round < 20; round++) {
        const uint64_t start = wal_length(writer);
        meter.written = 0;
        while (wal_length(writer) < start + (50 << 10))
            append(writer, payload(3));
        OK(wal_sync(writer, wal_length(writer)));
        if (round >= 2) /* by when it has seen the distance */
            assert_int_equal(meter.written, wal_length(writer) - start);
    }
    wal_writer_close(writer);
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
        TEST(torn_value_full_of_false_frames_is_judged_in_linear_time),
        TEST(follower_does_not_read_the_reserved_zeros),
        TEST(log_that_is_being_synced_dirties_little),
        TEST(longer_stretches_between_syncs_keep_off_large_pages),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
