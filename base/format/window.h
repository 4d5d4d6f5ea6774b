/* Reads frames from a file through a buffer, with pread(). The file may be growing or shrinking. */
#ifndef BASE_FORMAT_WINDOW_H
#define BASE_FORMAT_WINDOW_H

#include "base/format/frame.h"
#include "base/os/file.h"

/* Set the first four fields and zero the rest. */
struct window {
    const struct file *file;
    uint64_t number;      /* that the frames' places are made from */
    size_t read_size;     /* the most to read ahead */
    bool skips_bad_pages; /* reads as zeros what the disk cannot, for repair */
    sks_buffer bytes;
    uint64_t offset; /* of `bytes` in the file */
    size_t ahead;    /* the size of the last read: it doubles, so a brief look stays cheap */
    uint64_t wasted; /* the sizes of the large frames that a search has checked in vain */
};

/* Reads the frame at `offset`, or returns SKS_NOT_FOUND if no intact one is there. Its body lasts
 * until the next call. */
sks_status window_frame(struct window *window, uint64_t offset, struct frame *frame);

/* Moves `offset` on to the first intact frame that starts at or after it and before `limit`, or
 * returns SKS_NOT_FOUND. All the searches of a window together take time linear in the file. */
sks_status window_search(struct window *window, uint64_t *offset, uint64_t limit,
                         struct frame *frame);

/* Whether the byte at `offset` is there and is not zero, as the first of any frame. */
sks_status window_has_begun(struct window *window, uint64_t offset, bool *begun);

/* Makes the next call read the file again. */
void window_forget(struct window *window);

void window_free(struct window *window);

#endif
