#include "wal/reader.h"

#include "base/format/header.h"
#include "base/format/write.h"

/* A live log ends in megabytes of zeros. Looking this far finds the records beyond a lost page or
 * two. */
enum { FOLLOWING_LOOK = 12 << 10 };

sks_status wal_reader_open(struct wal_reader *reader, const struct folder *folder, const char *name,
                           uint64_t number, const char *order_name, uint64_t sealed_length)
{
    *reader = (struct wal_reader){
        .window = {.file = &reader->file, .number = number, .read_size = 128 << 10},
        .sealed_length = sealed_length,
    };
    struct header header = {.magic = MAGIC_LOG, .order_name = order_name};
    TRY(file_open(&reader->file, folder, name, false));
    (void)os->lock_shared(reader->file.fd); /* The lock is only a request (recycle.h). */
    TRY(header_read(&reader->file, &header));
    if (header.value != number)
        return fail_damage(reader->file.path, "the header of another log", 0);
    reader->identity = header.identity;
    reader->header_check = header.check;
    reader->offset = header.size;
    return SKS_OK;
}

void wal_reader_close(struct wal_reader *reader)
{
    window_free(&reader->window);
    file_close(&reader->file);
}

/* A sealed log has no end marker, so there such a frame counts as a malformed record. */
static bool is_end_marker(const struct wal_reader *reader, const struct frame *frame)
{
    return frame->first == 0 && frame->body.size == 0 && reader->sealed_length == 0;
}

static sks_status read_frame(struct wal_reader *reader, struct frame *frame)
{
    TRY(window_frame(&reader->window, reader->offset, frame));
    return is_end_marker(reader, frame) ? SKS_NOT_FOUND : SKS_OK;
}

/* Moves `offset` to the next intact record that begins before `limit` and before any end marker. */
static sks_status search(struct wal_reader *reader, uint64_t *offset, uint64_t limit,
                         struct frame *frame)
{
    TRY(window_search(&reader->window, offset, limit, frame));
    return is_end_marker(reader, frame) ? SKS_NOT_FOUND : SKS_OK;
}

/* There is no intact record at the reader's offset. The records beyond it decide whether that is a
 * torn tail or damage. */
static sks_status check_tail_is_torn(struct wal_reader *reader, struct frame *frame)
{
    bool begun = false;
    window_forget(&reader->window);
    TRY(window_has_begun(&reader->window, reader->offset, &begun));
    const bool briefly = reader->following && (!begun || reader->judged_offset == reader->offset);
    if (begun)
        reader->judged_offset = reader->offset;
    const uint64_t limit = briefly ? reader->offset + FOLLOWING_LOOK : UINT64_MAX;
    uint64_t later = reader->offset;
    TRY(search(reader, &later, limit, frame));
    if (later == reader->offset)
        return SKS_OK;
    /* A live writer must have finished our record before it began the later one, so ours is read
     * again. */
    window_forget(&reader->window);
    const sks_status status = read_frame(reader, frame);
    if (status != SKS_NOT_FOUND)
        return status;
    for (;; later += frame->size) {
        TRY(search(reader, &later, UINT64_MAX, frame));
        reader->saw_sync |= frame->second > 0;
        if (frame->second > reader->offset)
            return fail_damage(reader->file.path, "damaged record", reader->offset);
    }
}

/* The records have ended. If the file has been recycled meanwhile, they have ended early. */
static sks_status confirm_end(const struct wal_reader *reader)
{
    bool holds = true;
    if (reader->header_check != 0)
        TRY(wal_still_holds(reader, MAGIC_SIZE, reader->header_check, &holds));
    return holds ? SKS_NOT_FOUND : fail_damage(reader->file.path, "the header of another log", 0);
}

sks_status wal_read(struct wal_reader *reader, struct wal_record *record)
{
    const bool sealed = reader->sealed_length != 0;
    if (sealed && reader->offset >= reader->sealed_length)
        return SKS_NOT_FOUND;
    struct frame frame;
    sks_status status = read_frame(reader, &frame);
    if (status == SKS_NOT_FOUND)
        status = sealed
                     ? fail_damage(reader->file.path, "damaged or missing record", reader->offset)
                     : check_tail_is_torn(reader, &frame);
    if (status == SKS_NOT_FOUND)
        return confirm_end(reader);
    TRY(status);
    reader->saw_sync |= frame.second > 0;
    reader->record_offset = reader->offset;
    reader->record_size = frame.size;
    reader->record_check = frame.check;
    reader->offset += frame.size;
    *record = (struct wal_record){frame.first, frame.body};
    return SKS_OK;
}

sks_status wal_record_end(const struct wal_reader *reader, const struct wal_record *record,
                          uint64_t *last)
{
    struct parser parser = parser_of(commit_writes(record->writes));
    uint64_t count = parser.left != record->writes.size;
    for (struct write write; write_parse(&parser, &write);)
        count++;
    if (parser.failed || count == 0 || record->sequence >= SEQUENCE_LIMIT - count)
        return fail_damage(reader->file.path, "malformed record", reader->record_offset);
    *last = record->sequence + count - 1;
    return SKS_OK;
}

sks_status wal_still_holds(const struct wal_reader *reader, uint64_t record_offset,
                           uint64_t record_check, bool *holds)
{
    uint8_t check[sizeof record_check];
    size_t done = 0;
    TRY(file_read(&reader->file, record_offset, check, sizeof check, &done));
    *holds = done == sizeof check && load_u64(check) == record_check;
    return SKS_OK;
}

sks_status wal_skip(struct wal_reader *reader)
{
    struct frame frame;
    uint64_t offset = reader->offset;
    TRY(search(reader, &offset, UINT64_MAX, &frame));
    reader->offset = offset;
    return SKS_OK;
}
