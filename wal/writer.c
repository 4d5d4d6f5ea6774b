#include "wal/writer.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/header.h"
#include "base/system.h"

enum {
    /* The reservation doubles between these steps, so a small log stays small. */
    FIRST_STEP = 4 << 10,
    LARGEST_STEP = 2 << 20,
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
    uint64_t reserved;
    _Atomic uint64_t length;
    _Atomic uint64_t synced; /* 0 until the first sync */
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
    log->reserved = header.size;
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
 * the file. */
static sks_status reserve(struct wal_writer *writer, uint64_t end)
{
    static uint8_t zeros[LARGEST_STEP]; /* not const, which would put them in the library's file */
    size_t step = FIRST_STEP;
    while (step < end && step < LARGEST_STEP)
        step *= 2;
    const uint64_t target = round_up(end, step);
    if (writer->mapping != NULL &&
        TEMP_FAILURE_RETRY(
            os->reserve(writer->file.fd, writer->reserved, target - writer->reserved)) != 0) {
        if (errno != EOPNOTSUPP)
            return fail_system(writer->file.path, "extend");
        unmap(writer);
    }
    while (writer->reserved < target) {
        const size_t size = MIN(target - writer->reserved, sizeof zeros);
        TRY(file_write(&writer->file, writer->reserved, slice_of(zeros, size)));
        writer->reserved += size;
    }
    return SKS_OK;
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
                      bool will_sync)
{
    const uint64_t offset = atomic_load_explicit(&writer->length, memory_order_relaxed);
    const uint64_t place = frame_place(writer->number, offset);
    const struct frame frame = {
        .first = record->sequence, .second = atomic_load(&writer->synced), .body = record->writes};
    const uint64_t limit = offset + FRAME_PREFIX_MAX + frame.body.size;
    const bool small = frame.body.size < LARGE_RECORD;
    /* A small pwrite() into a large page is slow, so without a mapping only syncs gain by this. */
    if (small && limit > writer->reserved && (will_sync || writer->mapping != NULL))
        TRY(reserve(writer, limit));
    uint64_t end;
    if (small && !will_sync && limit <= writer->mapping_size) {
        for (size_t at = 0; at < 3 * (size_t)CACHE_LINE; at += CACHE_LINE)
            __builtin_prefetch(writer->mapping + offset + WRITE_AHEAD + at, 1);
        uint8_t *body = frame_store_prefix(writer->mapping + offset, place, &frame, hash);
        end = (uint64_t)(slice_copy(body, frame.body) - writer->mapping);
    } else {
        uint8_t prefix[FRAME_PREFIX_MAX];
        const size_t size = (size_t)(frame_store_prefix(prefix, place, &frame, hash) - prefix);
        TRY(write_record(writer, offset, slice_of(prefix, size), frame.body));
        end = offset + size + frame.body.size;
        writer->reserved = MAX(writer->reserved, end);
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
