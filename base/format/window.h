/* A window reads frames from a file through a buffer, with pread(). The file may grow or shrink
 * while it is being read. */
#ifndef BASE_FORMAT_WINDOW_H
#define BASE_FORMAT_WINDOW_H

#include "base/format/frame.h"
#include "base/os/file.h"

/* The caller sets the first four fields and zeroes the rest. */
struct window {
    const struct file *file;
    uint64_t number;  /* The file number that each frame's checksum is seeded with. */
    size_t read_size; /* The most bytes to read ahead. */
    /* Whether a page that the disk cannot read counts as zeros. Repair sets this field. */
    bool skips_bad_pages;
    sks_buffer bytes;
    uint64_t offset; /* The file offset of `bytes`. */
    /* The size of the last read. The size doubles from read to read, so a short scan reads
     * little. */
    size_t ahead;
    /* The total size of the large frames whose checksums a search has computed in vain. */
    uint64_t wasted;
};

/* Reads the frame at `offset`. Returns SKS_NOT_FOUND if no intact frame starts there. The frame's
 * body stays valid until the next call on the window. */
sks_status window_frame(struct window *window, uint64_t offset, struct frame *frame);

/* Moves `offset` to the first intact frame that starts at or after `offset` and before `limit`.
 * Returns SKS_NOT_FOUND if there is no such frame. All the searches of one window together take
 * time linear in the size of the file. */
sks_status window_search(struct window *window, uint64_t *offset, uint64_t limit,
                         struct frame *frame);

/* Finds out whether a writer has begun a frame at `offset`. The first byte of a frame is never
 * zero. */
sks_status window_has_begun(struct window *window, uint64_t offset, bool *begun);

/* Empties the buffer, so that the next call reads the file again. */
void window_forget(struct window *window);

void window_free(struct window *window);

#endif
