#include "wal/reader.h"

#include "base/header.h"

sks_status wal_reader_open(struct wal_reader *reader, const char *path, uint64_t number,
                           const char *order_name, uint64_t sealed_length)
{
    *reader = (struct wal_reader){
        .window = {.file = &reader->file, .number = number, .read_size = 128 << 10},
        .sealed_length = sealed_length,
    };
    struct header header = {.magic = MAGIC_LOG, .order_name = order_name};
    TRY(file_open(&reader->file, path, false));
    TRY(header_read(&reader->file, &header));
    if (header.value != number)
        return fail_damage(path, "the header of another log", 0);
    reader->offset = header.size;
    return SKS_OK;
}

void wal_reader_close(struct wal_reader *reader)
{
    window_free(&reader->window);
    file_close(&reader->file);
}

/* With no record at the reader's offset, judges the log by the records beyond. */
static sks_status judge_tail(struct wal_reader *reader, struct frame *frame)
{
    uint64_t later = reader->offset;
    window_forget(&reader->window);
    TRY(window_search(&reader->window, &later, frame));
    /* A live writer finished our record before it began that one, so read ours again. */
    window_forget(&reader->window);
    const sks_status status = window_frame(&reader->window, reader->offset, frame);
    if (status != SKS_NOT_FOUND)
        return status;
    for (;; later += frame->size) {
        TRY(window_search(&reader->window, &later, frame));
        reader->saw_sync |= frame->second > 0;
        if (frame->second > reader->offset)
            return fail_damage(reader->file.path, "damaged record", reader->offset);
    }
}

sks_status wal_read(struct wal_reader *reader, struct wal_record *record)
{
    const bool sealed = reader->sealed_length != 0;
    if (sealed && reader->offset >= reader->sealed_length)
        return SKS_NOT_FOUND;
    struct frame frame;
    sks_status status = window_frame(&reader->window, reader->offset, &frame);
    if (status == SKS_NOT_FOUND)
        status = sealed
                     ? fail_damage(reader->file.path, "damaged or missing record", reader->offset)
                     : judge_tail(reader, &frame);
    TRY(status);
    reader->saw_sync |= frame.second > 0;
    reader->record_offset = reader->offset;
    reader->offset += frame.size;
    *record = (struct wal_record){frame.first, frame.body};
    return SKS_OK;
}

sks_status wal_skip(struct wal_reader *reader)
{
    struct frame frame;
    uint64_t offset = reader->offset;
    TRY(window_search(&reader->window, &offset, &frame));
    reader->offset = offset;
    return SKS_OK;
}
