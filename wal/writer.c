#include "wal/writer.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/header.h"
#include "base/mutex.h"
#include "base/system.h"

enum {
    /* The reservation doubles between these steps, so a small log stays small. */
    FIRST_STEP = 4 << 10,
    LARGEST_STEP = 2 << 20,
    /* Once a log is large, another thread reserves each step this long before it is needed. */
    RESERVE_AHEAD = LARGEST_STEP / 4 * 3,
    /* From this size on, the system call costs less than preparing pages for the mapping. */
    LARGE_RECORD = 16 << 10,
    /* The lines of later records are fetched this far ahead. */
    WRITE_AHEAD = 512,
};

struct wal_writer {
    struct file file;
    uint64_t number;
    uint8_t *mapping;
    size_t mapping_size; /* 0 without one */
    _Atomic uint64_t length;
    _Atomic uint64_t synced; /* 0 until the first sync */

    /* The file has blocks up to here. Only the holder of `mutex` writes beyond, or raises it. */
    _Atomic uint64_t reserved;
    pthread_mutex_t mutex;
};

sks_status wal_writer_create(const char *path, uint64_t number, const char *order_name,
                             size_t mapping_size, struct wal_writer **writer)
{
    struct wal_writer *log = calloc(1, sizeof *log);
    if (log == NULL)
        return fail_memory();
    struct header header = {MAGIC_LOG, order_name, number, 0};
    sks_status status = file_create(&log->file, path);
    if (status == SKS_OK)
        status = header_write(&log->file, &header);
    if (status == SKS_OK)
        status = file_sync(&log->file);
    if (status != SKS_OK) {
        file_discard(&log->file);
        free(log);
        return status;
    }
    log->number = number;
    atomic_init(&log->reserved, header.size);
    mutex_init(&log->mutex);
    atomic_init(&log->length, header.size);
    if (mapping_size > 0 && os->reservations_hold(log->file.fd))
        log->mapping = os->map(log->file.fd, mapping_size, true);
    log->mapping_size = log->mapping != NULL ? mapping_size : 0; /* pwrite() serves as well */
    *writer = log;
    return SKS_OK;
}

static void unmap(struct wal_writer *writer)
{
    if (writer->mapping != NULL)
        (void)os->unmap(writer->mapping, writer->mapping_size);
    writer->mapping = NULL;
    writer->mapping_size = 0;
}

void wal_writer_close(struct wal_writer *writer)
{
    if (writer == NULL)
        return;
    unmap(writer);
    file_close(&writer->file);
    free(writer);
}

/* Reserves the file up to `end` and some way beyond, and writes zeros there. That puts large pages
 * in the cache, so the mapping takes few faults, and it spares later syncs the work of extending
 * the file. Under the mutex. Returns SKS_NOT_FOUND if the file system cannot reserve blocks. */
static sks_status reserve(struct wal_writer *writer, uint64_t end)
{
    static uint8_t zeros[LARGEST_STEP]; /* not const, which would put them in the library's file */
    size_t step = FIRST_STEP;
    while (step < end && step < LARGEST_STEP)
        step *= 2;
    const uint64_t target = round_up(end, step);
    uint64_t at = atomic_load(&writer->reserved);
    if (end <= at)
        return SKS_OK;
    if (writer->mapping != NULL &&
        TEMP_FAILURE_RETRY(os->reserve(writer->file.fd, at, target - at)) != 0)
        return errno == EOPNOTSUPP ? SKS_NOT_FOUND : fail_system(writer->file.path, "extend");
    for (; at < target; at += sizeof zeros)
        TRY(file_write(&writer->file, at, slice_of(zeros, MIN(target - at, sizeof zeros))));
    /* Pairs with the loads by the appender, whose records so come after the zeros. */
    atomic_store(&writer->reserved, target);
    return SKS_OK;
}

static sks_status reserve_for_append(struct wal_writer *writer, uint64_t end)
{
    mutex_lock(&writer->mutex);
    sks_status status = reserve(writer, end);
    if (status == SKS_NOT_FOUND) {
        unmap(writer);
        status = reserve(writer, end);
    }
    mutex_unlock(&writer->mutex);
    return status;
}

void wal_reserve_ahead(struct wal_writer *writer)
{
    const uint64_t end = wal_length(writer) + RESERVE_AHEAD + 1;
    mutex_lock(&writer->mutex);
    if (round_up(end, LARGEST_STEP) <= writer->mapping_size)
        (void)reserve(writer, end); /* an append will meet any failure, and report it */
    mutex_unlock(&writer->mutex);
}

/* Keeps wal_reserve_ahead() from putting zeros where a record is about to be written. */
static void claim(struct wal_writer *writer, uint64_t end)
{
    if (end <= atomic_load(&writer->reserved))
        return;
    mutex_lock(&writer->mutex);
    atomic_store(&writer->reserved, MAX(atomic_load(&writer->reserved), end));
    mutex_unlock(&writer->mutex);
}

static sks_status write_record(struct wal_writer *writer, uint64_t offset, sks_slice prefix,
                               sks_slice body)
{
    if (body.size >= LARGE_RECORD) {
        TRY(file_write(&writer->file, offset, prefix));
        return file_write(&writer->file, offset + prefix.size, body);
    }
    uint8_t whole[FRAME_PREFIX_MAX + LARGE_RECORD];
    slice_copy(slice_copy(whole, prefix), body);
    return file_write(&writer->file, offset, slice_of(whole, prefix.size + body.size));
}

sks_status wal_append(struct wal_writer *writer, const struct wal_record *record, uint64_t hash,
                      bool will_sync, bool *runs_low)
{
    const uint64_t offset = atomic_load_explicit(&writer->length, memory_order_relaxed);
    const uint64_t place = frame_place(writer->number, offset);
    const struct frame frame = {
        .first = record->sequence, .second = atomic_load(&writer->synced), .body = record->writes};
    const uint64_t limit = offset + FRAME_PREFIX_MAX + frame.body.size;
    const bool small = frame.body.size < LARGE_RECORD;
    /* A small pwrite() into a large page is slow, so without a mapping only syncs gain by this. */
    if (small && limit > atomic_load(&writer->reserved) && (will_sync || writer->mapping != NULL))
        TRY(reserve_for_append(writer, limit));
    uint64_t end;
    if (small && !will_sync && limit <= writer->mapping_size) {
        for (size_t at = 0; at < 3 * (size_t)CACHE_LINE; at += CACHE_LINE)
            __builtin_prefetch(writer->mapping + offset + WRITE_AHEAD + at, 1);
        uint8_t *body = frame_store_prefix(writer->mapping + offset, place, &frame, hash);
        end = (uint64_t)(slice_copy(body, frame.body) - writer->mapping);
        *runs_low =
            (end + RESERVE_AHEAD) / LARGEST_STEP != (offset + RESERVE_AHEAD) / LARGEST_STEP &&
            atomic_load(&writer->reserved) >= LARGEST_STEP;
    } else {
        uint8_t prefix[FRAME_PREFIX_MAX];
        const size_t size = (size_t)(frame_store_prefix(prefix, place, &frame, hash) - prefix);
        end = offset + size + frame.body.size;
        claim(writer, end);
        TRY(write_record(writer, offset, slice_of(prefix, size), frame.body));
    }
    /* Release: pairs with the load in wal_length(), so a sync of this length covers the record. */
    atomic_store_explicit(&writer->length, end, memory_order_release);
    return SKS_OK;
}

uint64_t wal_length(const struct wal_writer *writer)
{
    return atomic_load_explicit(&writer->length, memory_order_acquire);
}

sks_status wal_sync(struct wal_writer *writer, uint64_t length)
{
    if (length > atomic_load(&writer->synced)) {
        TRY(file_sync(&writer->file));
        atomic_store(&writer->synced, length);
    }
    return SKS_OK;
}

sks_status wal_seal(struct wal_writer *writer)
{
    unmap(writer);
    TRY(file_truncate(&writer->file, wal_length(writer)));
    return file_sync(&writer->file);
}
