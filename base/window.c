#include "base/window.h"

/* Reads again page by page. One that fails twice is taken to be bad. */
static sks_status read_around_errors(const struct window *window, uint64_t offset, size_t *done)
{
    enum { PAGE = 4096 };
    uint64_t file_bytes = 0;
    TRY(file_size(window->file, &file_bytes));
    const uint64_t end = MIN(offset + window->bytes.size, MAX(file_bytes, offset));
    for (uint64_t at = offset; at < end; at = round_up(at + 1, PAGE)) {
        const size_t size = MIN(round_up(at + 1, PAGE), end) - at;
        uint8_t *to = (uint8_t *)window->bytes.data + (at - offset);
        size_t got = 0;
        sks_status status = SKS_IO_ERROR;
        for (unsigned tries = 0; tries < 2 && status == SKS_IO_ERROR; tries++)
            status = file_read(window->file, at, to, size, &got);
        if (status != SKS_OK && (status != SKS_IO_ERROR || errno != EIO))
            return status;
        memset(to + got, 0, size - got);
    }
    *done = end - offset;
    return SKS_OK;
}

/* Gives all that is buffered from `offset` on: `size` bytes or more, unless the file ends first. */
static sks_status view(struct window *window, uint64_t offset, uint64_t size, sks_slice *bytes)
{
    if (offset < window->offset || offset + size > window->offset + window->bytes.size) {
        if (size > window->read_size) { /* it may be a damaged length */
            uint64_t file_bytes = 0;
            TRY(file_size(window->file, &file_bytes));
            if (offset + size > file_bytes)
                size = 0;
        }
        size_t done = 0;
        TRY(buffer_resize(&window->bytes, MAX(size, window->read_size)));
        sks_status status =
            file_read(window->file, offset, window->bytes.data, window->bytes.size, &done);
        if (status == SKS_IO_ERROR && window->skips_bad_pages)
            status = read_around_errors(window, offset, &done);
        window->offset = offset;
        window->bytes.size = done;
        TRY(status);
    }
    *bytes = slice_after(buffer_slice(&window->bytes), offset - window->offset);
    return SKS_OK;
}

sks_status window_frame(struct window *window, uint64_t offset, struct frame *frame)
{
    const uint64_t place = frame_place(window->number, offset);
    sks_slice bytes;
    TRY(view(window, offset, FRAME_PREFIX_MAX, &bytes));
    const uint64_t size = frame_peek(bytes, place);
    if (size == 0)
        return SKS_NOT_FOUND;
    TRY(view(window, offset, size, &bytes));
    return frame_parse(bytes, place, frame) ? SKS_OK : SKS_NOT_FOUND;
}

/* Moves `offset` on to the next byte that is not zero, or returns SKS_NOT_FOUND. */
static sks_status skip_zeros(struct window *window, uint64_t *offset)
{
    for (;;) {
        sks_slice bytes;
        TRY(view(window, *offset, 1, &bytes));
        if (bytes.size == 0)
            return SKS_NOT_FOUND;
        size_t zeros = 0;
        while (zeros < bytes.size && slice_bytes(bytes)[zeros] == 0)
            zeros++;
        *offset += zeros;
        if (zeros < bytes.size)
            return SKS_OK;
    }
}

sks_status window_search(struct window *window, uint64_t *offset, struct frame *frame)
{
    for (;; ++*offset) {
        TRY(skip_zeros(window, offset));
        const sks_status status = window_frame(window, *offset, frame);
        if (status != SKS_NOT_FOUND)
            return status;
    }
}

void window_forget(struct window *window)
{
    window->bytes.size = 0;
}

void window_free(struct window *window)
{
    sks_buffer_free(&window->bytes);
}
