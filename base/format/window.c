#include "base/format/window.h"

enum { PAGE = 4096 };

/* Reads again page by page. One that fails twice is taken to be bad. */
static sks_status read_around_errors(const struct window *window, uint64_t offset, size_t *done)
{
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
        if (status != SKS_OK && !failed_on_bad_page(status))
            return status;
        memset(to + got, 0, size - got);
    }
    *done = end - offset;
    return SKS_OK;
}

/* Gives all that is buffered from `offset` on: `size` bytes or more, unless the file ends first. */
static sks_status buffer_from(struct window *window, uint64_t offset, uint64_t size,
                              sks_slice *bytes)
{
    if (offset < window->offset || offset + size > window->offset + window->bytes.size) {
        window->ahead = MIN(MAX(2 * window->ahead, PAGE), window->read_size);
        if (size > window->ahead) { /* it may be a damaged length */
            uint64_t file_bytes = 0;
            TRY(file_size(window->file, &file_bytes));
            if (offset + size > file_bytes)
                size = 0;
        }
        size_t done = 0;
        TRY(buffer_resize(&window->bytes, MAX(size, window->ahead)));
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
    TRY(buffer_from(window, offset, FRAME_PREFIX_MAX, &bytes));
    const uint64_t size = frame_peek(bytes, place);
    if (size == 0)
        return SKS_NOT_FOUND;
    TRY(buffer_from(window, offset, size, &bytes));
    return frame_parse(bytes, place, frame) ? SKS_OK : SKS_NOT_FOUND;
}

sks_status window_has_begun(struct window *window, uint64_t offset, bool *begun)
{
    sks_slice bytes;
    TRY(buffer_from(window, offset, 1, &bytes));
    *begun = bytes.size > 0 && slice_bytes(bytes)[0] != 0;
    return SKS_OK;
}

/* Moves `offset` on to the next place that bears a frame's mark, or returns SKS_NOT_FOUND. */
static sks_status skip_unmarked(struct window *window, uint64_t *offset, uint64_t limit)
{
    while (*offset < limit) {
        sks_slice bytes;
        TRY(buffer_from(window, *offset, 2, &bytes));
        if (bytes.size < 2)
            break;
        const size_t count = frame_skip_unmarked(bytes, frame_place(window->number, *offset));
        *offset += count;
        if (count + 1 < bytes.size && *offset < limit)
            return SKS_OK;
    }
    return SKS_NOT_FOUND;
}

/* Inside a large value, one place in 65,536 bears its mark by chance, and may claim to reach to
 * the end of the file. To check each would be quadratic. So large frames that fail use up an
 * allowance of one file's size, and beyond that only those are checked that end where another may
 * begin, which chance all but never gives. A second allowance bounds values forged to do so. */
static sks_status check_candidate(struct window *window, uint64_t offset, struct frame *frame)
{
    sks_slice bytes;
    TRY(buffer_from(window, offset, FRAME_PREFIX_MAX, &bytes));
    const uint64_t size = frame_peek(bytes, frame_place(window->number, offset));
    if (size <= PAGE)
        return window_frame(window, offset, frame);
    uint64_t allowance = 0;
    TRY(file_size(window->file, &allowance));
    if (offset + size > allowance || window->wasted > 2 * allowance)
        return SKS_NOT_FOUND;
    if (window->wasted + size > allowance) {
        uint8_t next[2];
        size_t done = 0;
        const sks_status status = file_read(window->file, offset + size, next, sizeof next, &done);
        if (status != SKS_OK && !window->skips_bad_pages)
            return status;
        if (!frame_may_have_begun(slice_of(next, done), frame_place(window->number, offset + size)))
            return SKS_NOT_FOUND;
    }
    const sks_status status = window_frame(window, offset, frame);
    window->wasted += status == SKS_NOT_FOUND ? size : 0;
    return status;
}

sks_status window_search(struct window *window, uint64_t *offset, uint64_t limit,
                         struct frame *frame)
{
    /* Where the caller expects a frame, there is no chance in it. */
    sks_status status = window_frame(window, *offset, frame);
    while (status == SKS_NOT_FOUND) {
        ++*offset;
        TRY(skip_unmarked(window, offset, limit));
        status = check_candidate(window, *offset, frame);
    }
    return status;
}

void window_forget(struct window *window)
{
    window->bytes.size = window->ahead = 0;
}

void window_free(struct window *window)
{
    sks_buffer_free(&window->bytes);
}
