#include "base/format/window.h"

enum { PAGE = 4096 };

/* Repeats a failed read page by page. A page that fails twice counts as bad, and is read as
 * zeros. */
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

/* Gives all buffered bytes from `offset` on. These are at least `size` bytes, unless the file ends
 * first. */
static sks_status buffer_from(struct window *window, uint64_t offset, uint64_t size,
                              sks_slice *bytes)
{
    if (offset < window->offset || offset + size > window->offset + window->bytes.size) {
        window->ahead = MIN(MAX(2 * window->ahead, PAGE), window->read_size);
        if (size > window->ahead) { /* The size may come from a damaged frame. */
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

/* Inside a large value, one place in 65,536 has a valid mark by chance, and its false size may
 * reach to the end of the file. Hashing every such candidate would take quadratic time. So once the
 * failed candidates add up to the size of the file, a large candidate is hashed only if another
 * frame may begin at its end, which chance almost never arranges. Values that were forged to pass
 * that test are bounded by a second limit. */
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
    /* The caller expects a frame at the first offset, so that candidate is always checked. */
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
