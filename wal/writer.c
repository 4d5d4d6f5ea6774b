#include "wal/writer.h"

#include <stdatomic.h>
#include <stdlib.h>

#include "base/format/header.h"
#include "base/hash.h"
#include "base/os/mutex.h"
#include "base/os/system.h"

enum {
    /* The file is reserved in steps that double from the first size to the largest, so that a small
     * log stays small. A step is also at most an eighth of the mapping. */
    FIRST_STEP = 512,
    LARGEST_STEP = 2 << 20,
    /* These two apply while the log is being synced. The first is the shortest step, and bounds the
     * zeros that a small sync has to write too. The second is the size of the writes that fill a
     * step, which is also the size of the pages that the kernel then uses. */
    SYNCED_STEP = 64 << 10,
    SYNCED_PAGE = 16 << 10,
    /* This many bytes after a sync go through pwrite(). That takes about as long as one more
     * sync. */
    PWRITE_DISTANCE = 16 << 10,
    /* Where the pages are large, one store through the mapping makes the next sync write a whole
     * large page. There pwrite() is used for the whole distance between syncs, up to this size, at
     * which it would cost as much as writing the page. */
    PWRITE_DISTANCE_MAX = 512 << 10,
    /* From this size on, the system call costs less than preparing pages for the mapping. */
    LARGE_RECORD = 16 << 10,
    /* The cache lines for later records are fetched this far ahead. */
    WRITE_AHEAD = 512,
};

struct wal_writer {
    struct file file;
    uint64_t number, identity;
    size_t largest_step; /* It is a power of two. */
    uint8_t *mapping;
    size_t mapping_size; /* It is 0 if there is no mapping. */
    sks_buffer record;   /* Scratch space for write_record(). */
    _Atomic uint64_t length;
    _Atomic uint64_t synced; /* The length that is durable. It is 0 until the first sync. */
    /* The length at which a sync was last made or announced, or 0. It only chooses between the
     * mapping and pwrite(), and durability never relies on it. */
    _Atomic uint64_t sync_seen;
    _Atomic uint64_t pwrite_span; /* How many bytes after that length go through pwrite(). */
    _Atomic uint64_t large_pages_end;

    /* The file has blocks up to this offset. Only the holder of `mutex` writes beyond the offset,
     * or raises it. */
    _Atomic uint64_t reserved;
    struct mutex mutex;
    uint64_t stale_end; /* Where the stale bytes of a recycled file end, or 0. */
};

/* Keeps an end marker at `offset` if stale bytes lie beyond. */
static sks_status mark_end(struct wal_writer *writer, uint64_t offset) REQUIRES(writer->mutex)
{
    if (offset >= writer->stale_end)
        return SKS_OK;
    uint8_t marker[FRAME_PREFIX_MAX];
    const struct frame empty = {.body = sks_text("")};
    const uint8_t *end = frame_store_prefix(marker, frame_place(writer->number, offset), &empty,
                                            hash_bytes(empty.body));
    const size_t size = (size_t)(end - marker);
    writer->stale_end = MAX(writer->stale_end, offset + size);
    return file_write(&writer->file, offset, slice_of(marker, size));
}

/* Takes over a file whose header is durable, and whose old contents end at `stale_end`. */
static sks_status start_writer(const struct file *file, const struct header *header,
                               uint64_t stale_end, size_t mapping_size, struct wal_writer **writer)
{
    struct wal_writer *log = calloc(1, sizeof *log);
    if (log == NULL)
        return fail_memory();
    log->file = *file;
    log->number = header->value;
    log->identity = header->identity;
    log->largest_step = LARGEST_STEP;
    while (mapping_size > 0 && log->largest_step > MAX(mapping_size / 8, FIRST_STEP))
        log->largest_step /= 2;
    atomic_init(&log->reserved, header->size);
    atomic_init(&log->length, header->size);
    mutex_init(&log->mutex);
    mutex_lock(&log->mutex);
    log->stale_end = stale_end;
    const sks_status status = mark_end(log, header->size);
    mutex_unlock(&log->mutex);
    if (status != SKS_OK) {
        free(log);
        return status;
    }
    if (mapping_size > 0 && os->reservations_hold(file->fd))
        log->mapping = os->map(file->fd, mapping_size, true);
    /* Without a mapping, pwrite() is used. */
    log->mapping_size = log->mapping != NULL ? mapping_size : 0;
    *writer = log;
    return SKS_OK;
}

sks_status wal_writer_create(const struct folder *folder, const char *name, uint64_t number,
                             const char *order_name, size_t mapping_size,
                             struct wal_writer **writer)
{
    struct header header = {MAGIC_LOG, order_name, number, .identity = os->random()};
    struct file file;
    sks_status status = file_create(&file, folder, name);
    if (status == SKS_OK)
        status = header_write(&file, &header);
    if (status == SKS_OK)
        status = file_sync(&file);
    if (status == SKS_OK)
        status = start_writer(&file, &header, 0, mapping_size, writer);
    if (status != SKS_OK)
        file_discard(&file);
    return status;
}

sks_status wal_writer_open_recycled(const struct folder *folder, const char *name,
                                    const char *order_name, size_t mapping_size,
                                    struct wal_writer **writer)
{
    struct header header = {.magic = MAGIC_LOG, .order_name = order_name};
    struct file file;
    uint64_t size = 0;
    sks_status status = file_open(&file, folder, name, true);
    if (status == SKS_OK)
        status = header_read(&file, &header);
    if (status == SKS_OK)
        status = file_size(&file, &size);
    if (status == SKS_OK)
        status = start_writer(&file, &header, size, mapping_size, writer);
    if (status != SKS_OK)
        file_close(&file);
    return status;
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
    sks_buffer_free(&writer->record);
    free(writer);
}

uint64_t wal_identity(const struct wal_writer *writer)
{
    return writer->identity;
}

/* Whether a sync lies less than `distance` before `offset`. */
static bool is_near_sync(const struct wal_writer *writer, uint64_t offset, uint64_t distance)
{
    const uint64_t seen = atomic_load_explicit(&writer->sync_seen, memory_order_relaxed);
    return seen != 0 && offset < seen + distance;
}

/* If syncs are farther apart than this, each writes at most twice its own bytes, even with the
 * largest pages. */
bool wal_is_being_synced(const struct wal_writer *writer)
{
    return is_near_sync(writer, wal_length(writer), writer->largest_step);
}

void wal_expect_syncs(struct wal_writer *writer)
{
    const uint64_t length = wal_length(writer);
    const uint64_t before =
        atomic_exchange_explicit(&writer->sync_seen, length, memory_order_relaxed);
    const uint64_t distance = length - MIN(before, length);
    uint64_t pwrite_span = MIN(PWRITE_DISTANCE, writer->largest_step / 8);
    if (length < atomic_load(&writer->large_pages_end) &&
        2 * distance <= MIN(PWRITE_DISTANCE_MAX, writer->largest_step / 4)) /* It shrinks slowly. */
        pwrite_span =
            MAX(MAX(pwrite_span, 2 * distance), atomic_load(&writer->pwrite_span) / 8 * 7);
    atomic_store_explicit(&writer->pwrite_span, pwrite_span, memory_order_relaxed);
}

/* A background thread reserves each of the largest steps this many bytes before the step is
 * needed. */
static size_t reserve_lead(const struct wal_writer *writer)
{
    return writer->largest_step / 4 * 3;
}

static size_t choose_step(const struct wal_writer *writer, uint64_t end, bool being_synced)
{
    uint64_t wanted = end;
    if (being_synced) {
        const uint64_t seen = atomic_load_explicit(&writer->sync_seen, memory_order_relaxed);
        wanted = MIN(end, MAX((end - MIN(seen, end)) / 2, SYNCED_STEP));
    }
    size_t step = FIRST_STEP;
    while (step < wanted && step < writer->largest_step)
        step *= 2;
    return step;
}

/* Reserves the file up to `end` and some way beyond, and writes zeros there. Writing puts pages in
 * the cache that are as large as the writes, so the mapping takes few faults. It also spares later
 * syncs the work of extending the file. If the log is mapped and the file system cannot reserve
 * blocks, this only clears `supported`. */
static sks_status reserve(struct wal_writer *writer, uint64_t end, bool *supported)
    REQUIRES(writer->mutex)
{
    assert_locked(&writer->mutex);
    static uint8_t zeros[LARGEST_STEP]; /* A const array would take space in the library's file. */
    const bool being_synced = wal_is_being_synced(writer);
    const size_t page = being_synced ? SYNCED_PAGE : sizeof zeros;
    const uint64_t target = round_up(end, choose_step(writer, end, being_synced));
    uint64_t at = atomic_load(&writer->reserved);
    if (end <= at)
        return SKS_OK;
    if (writer->mapping != NULL)
        TRY(file_reserve(&writer->file, at, target - at, supported));
    if (!*supported)
        return SKS_OK;
    TRY(mark_end(writer, target));
    for (; at < target; at = round_up(at + 1, page))
        TRY(file_write(&writer->file, at,
                       slice_of(zeros, MIN(target, round_up(at + 1, page)) - at)));
    if (!being_synced)
        atomic_store(&writer->large_pages_end, target);
    /* This pairs with the appender's loads, so its records are written after the zeros. */
    atomic_store(&writer->reserved, target);
    return SKS_OK;
}

static sks_status reserve_for_append(struct wal_writer *writer, uint64_t end)
{
    mutex_lock(&writer->mutex);
    bool supported = true;
    sks_status status = reserve(writer, end, &supported);
    if (!supported) {
        unmap(writer);
        status = reserve(writer, end, &(bool){true});
    }
    mutex_unlock(&writer->mutex);
    return status;
}

void wal_reserve_ahead(struct wal_writer *writer)
{
    /* A spare log may stay unused for long, so it is reserved ahead only if its steps are large. */
    const bool eager = writer->largest_step == LARGEST_STEP ||
                       atomic_load(&writer->reserved) >= writer->largest_step;
    const uint64_t end = wal_length(writer) + (eager ? reserve_lead(writer) : 0) + 1;
    mutex_lock(&writer->mutex);
    if (round_up(end, writer->largest_step) <= writer->mapping_size && !wal_is_being_synced(writer))
        (void)reserve(writer, end,
                      &(bool){true}); /* The next append will meet any failure, and report it. */
    mutex_unlock(&writer->mutex);
}

/* Keeps wal_reserve_ahead() from putting zeros where a record is about to be written. */
static sks_status claim_unreserved(struct wal_writer *writer, uint64_t end)
{
    if (end <= atomic_load(&writer->reserved))
        return SKS_OK;
    mutex_lock(&writer->mutex);
    const uint64_t reserved = MAX(atomic_load(&writer->reserved), end);
    atomic_store(&writer->reserved, reserved);
    const sks_status status = mark_end(writer, reserved);
    mutex_unlock(&writer->mutex);
    return status;
}

sks_status wal_trim(struct wal_writer *writer)
{
    mutex_lock(&writer->mutex);
    const uint64_t reserved = atomic_load(&writer->reserved);
    const sks_status status =
        reserved < writer->stale_end ? file_truncate(&writer->file, reserved) : SKS_OK;
    if (status == SKS_OK)
        writer->stale_end = 0;
    mutex_unlock(&writer->mutex);
    return status;
}

/* A small record is put together first, so that it takes one system call. */
static sks_status write_record(struct wal_writer *writer, uint64_t offset, sks_slice prefix,
                               sks_slice body)
{
    sks_buffer *record = &writer->record;
    if (body.size < LARGE_RECORD && buffer_resize(record, prefix.size + body.size) == SKS_OK) {
        slice_copy(slice_copy(record->data, prefix), body);
        return file_write(&writer->file, offset, buffer_slice(record));
    }
    TRY(file_write(&writer->file, offset, prefix));
    return file_write(&writer->file, offset + prefix.size, body);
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
    if (will_sync)
        wal_expect_syncs(writer);
    /* A small pwrite() into a large page is slow. So a log without a mapping is reserved only while
     * it is being synced. */
    if (small && limit > atomic_load(&writer->reserved) &&
        (writer->mapping != NULL || is_near_sync(writer, offset, PWRITE_DISTANCE)))
        TRY(reserve_for_append(writer, limit));
    uint64_t end;
    if (small && limit <= writer->mapping_size &&
        !is_near_sync(writer, offset,
                      atomic_load_explicit(&writer->pwrite_span, memory_order_relaxed))) {
        /* Otherwise the store could raise SIGBUS. */
        assert(limit <= atomic_load(&writer->reserved));
        for (size_t at = 0; at < 3 * (size_t)CACHE_LINE; at += CACHE_LINE)
            __builtin_prefetch(writer->mapping + offset + WRITE_AHEAD + at, 1);
        uint8_t *body = frame_store_prefix(writer->mapping + offset, place, &frame, hash);
        end = (uint64_t)(slice_copy(body, frame.body) - writer->mapping);
        const size_t lead = reserve_lead(writer);
        *runs_low = ((end + lead) ^ (offset + lead)) >= writer->largest_step &&
                    atomic_load(&writer->reserved) >= writer->largest_step;
    } else {
        uint8_t prefix[FRAME_PREFIX_MAX];
        const size_t size = (size_t)(frame_store_prefix(prefix, place, &frame, hash) - prefix);
        end = offset + size + frame.body.size;
        TRY(claim_unreserved(writer, end));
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
    assert(length <= wal_length(writer));
    if (length > atomic_load(&writer->synced)) {
        wal_expect_syncs(writer);
        /* The stale pages are still dirty, and a log that was synced has no end marker. */
        TRY(wal_trim(writer));
        TRY(file_sync(&writer->file));
        atomic_store(&writer->synced, length);
    }
    return SKS_OK;
}

sks_status wal_seal(struct wal_writer *writer)
{
    unmap(writer);
    TRY(wal_trim(writer));
    TRY(file_truncate(&writer->file, wal_length(writer)));
    return file_sync(&writer->file);
}
