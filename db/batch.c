/* An encoded batch is | header(value: 0, order: empty) | frame(body: the writes) |. */
#include "db/batch.h"

#include <stdlib.h>

#include "base/format/header.h"
#include "base/os/clock.h"
#include "db/bounds.h"

sks_status write_of_expiring(struct write *write, sks_slice key, sks_slice value, uint64_t ttl_ms)
{
    TRY(write_of_put(write, key, value));
    if (ttl_ms == 0)
        return FAIL(SKS_INVALID, "the time to live is 0; it must be at least 1 millisecond");
    write->kind = WRITE_EXPIRING;
    if (__builtin_add_overflow(clock_now_ms(), ttl_ms, &write->expiry_ms))
        write->expiry_ms = UINT64_MAX;
    return SKS_OK;
}

sks_status write_of_range(struct write *write, const sks_range *range)
{
    TRY(bounds_check(range, NULL));
    if (range->from.data == NULL && range->to.data == NULL && range->prefix.data == NULL)
        return FAIL(SKS_INVALID,
                    "the range sets no limit; to delete every key, give an empty prefix");
    *write = range->prefix.data != NULL ? (struct write){.kind = WRITE_PREFIX, .key = range->prefix}
                                        : (struct write){WRITE_RANGE, range->from, range->to, 0};
    return SKS_OK;
}

sks_status sks_batch_create(sks_batch **batch)
{
    REQUIRE(batch);
    *batch = calloc(1, sizeof **batch);
    return *batch != NULL ? SKS_OK : fail_memory();
}

void sks_batch_destroy(sks_batch *batch)
{
    if (batch != NULL)
        sks_buffer_free(&batch->writes);
    free(batch);
}

void sks_batch_clear(sks_batch *batch)
{
    if (batch != NULL)
        batch->writes.size = 0;
}

static sks_status make_room(sks_batch *batch, size_t size)
{
    if (size > SKS_MAX_BATCH_SIZE - batch->writes.size)
        return FAIL(SKS_INVALID, "the batch would pass the limit of %zu bytes", SKS_MAX_BATCH_SIZE);
    return buffer_reserve(&batch->writes, size);
}

static ALWAYS_INLINE sks_status add(sks_batch *batch, const struct write *write)
{
    TRY(make_room(batch, write_size(write)));
    buffer_extend_to(&batch->writes, write_store(buffer_end(&batch->writes), write));
    return SKS_OK;
}

sks_status sks_batch_put(sks_batch *batch, sks_slice key, sks_slice value)
{
    REQUIRE(batch);
    struct write write;
    TRY(write_of_put(&write, key, value));
    return add(batch, &write);
}

sks_status sks_batch_put_expiring(sks_batch *batch, sks_slice key, sks_slice value, uint64_t ttl_ms)
{
    REQUIRE(batch);
    struct write write;
    TRY(write_of_expiring(&write, key, value, ttl_ms));
    return add(batch, &write);
}

sks_status sks_batch_put_until(sks_batch *batch, sks_slice key, sks_slice value, uint64_t expiry_ms)
{
    REQUIRE(batch);
    struct write write;
    TRY(write_of_put_until(&write, key, value, expiry_ms));
    return add(batch, &write);
}

sks_status sks_batch_delete(sks_batch *batch, sks_slice key)
{
    REQUIRE(batch);
    struct write write;
    TRY(write_of_delete(&write, key));
    return add(batch, &write);
}

sks_status sks_batch_delete_range(sks_batch *batch, const sks_range *range)
{
    REQUIRE(batch);
    REQUIRE(range);
    struct write write;
    TRY(write_of_range(&write, range));
    return add(batch, &write);
}

sks_status sks_batch_append(sks_batch *batch, const sks_batch *source)
{
    REQUIRE(batch);
    REQUIRE(source);
    /* Room is made first, because that may move the source. */
    TRY(make_room(batch, source->writes.size));
    return buffer_append(&batch->writes, source->writes.data, source->writes.size);
}

static sks_batch_entry entry_of(const struct write *write)
{
    if (write->kind == WRITE_PREFIX)
        return (sks_batch_entry){.kind = SKS_WRITE_DELETE_RANGE, .range.prefix = write->key};
    if (write->kind == WRITE_RANGE)
        return (sks_batch_entry){.kind = SKS_WRITE_DELETE_RANGE,
                                 .range = {.from = write->key, .to = write->value}};
    return (sks_batch_entry){.kind = write->kind == WRITE_DELETE ? SKS_WRITE_DELETE : SKS_WRITE_PUT,
                             .key = write->key,
                             .value = write->value,
                             .expiry_ms = write->expiry_ms};
}

sks_status sks_batch_each(const sks_batch *batch,
                          bool (*visit)(void *context, const sks_batch_entry *entry), void *context)
{
    REQUIRE(batch);
    REQUIRE(visit);
    struct parser parser = parser_of(buffer_slice(&batch->writes));
    for (struct write write; write_parse(&parser, &write);) {
        const sks_batch_entry entry = entry_of(&write);
        if (!visit(context, &entry))
            break;
    }
    return SKS_OK;
}

sks_status sks_batch_encode(const sks_batch *batch, sks_buffer *bytes)
{
    REQUIRE(batch);
    REQUIRE(bytes);
    struct header header = {.magic = MAGIC_BATCH, .order_name = ""};
    TRY(buffer_resize(bytes, HEADER_SIZE_MAX + FRAME_PREFIX_MAX + batch->writes.size + 1));
    bytes->size = header_store(bytes->data, &header).size;
    const struct frame frame = {.body = buffer_slice(&batch->writes)};
    TRY(frame_append(bytes, frame_place(0, header.size), &frame));
    *buffer_end(bytes) = 0;
    return SKS_OK;
}

static bool unwrap(sks_slice bytes, size_t offset, sks_slice *writes)
{
    struct frame frame;
    if (!frame_parse(slice_after(bytes, offset), frame_place(0, offset), &frame) ||
        offset + frame.size != bytes.size)
        return false;
    *writes = frame.body;
    struct parser parser = parser_of(frame.body);
    for (struct write write; write_parse(&parser, &write);)
        continue;
    return !parser.failed;
}

sks_status sks_batch_decode(sks_batch *batch, sks_slice bytes)
{
    REQUIRE(batch);
    TRY(slice_check(bytes, SIZE_MAX, "encoded batch"));
    struct header header = {.magic = MAGIC_BATCH, .order_name = ""};
    const sks_status status = header_parse(bytes, "the batch", &header);
    if (status == SKS_UNSUPPORTED)
        return status;
    sks_slice writes;
    if (status != SKS_OK || !unwrap(bytes, header.size, &writes))
        return FAIL(SKS_CORRUPT, "these %zu bytes are damaged, cut short or not an encoded batch",
                    bytes.size);
    TRY(make_room(batch, writes.size));
    return buffer_append(&batch->writes, writes.data, writes.size);
}
