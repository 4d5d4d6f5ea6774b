/* Skipstone: what the database (db.h) and the concurrent map (map.h) share.
 *
 * These rules hold for every function unless it says otherwise.
 *
 * Ownership  Arguments are borrowed for the call; the library copies what it keeps. A handle
 *            that a call gives out is the caller's to release, and is NULL after a failure.
 * Threads    Any thread may call at any time, with no registration. No call may overlap the
 *            release of the handle that it uses.
 *            A thread must not be cancelled inside a call: it would keep the locks that it holds.
 *            Turn cancellation off around calls, or stop threads by a flag.
 * Stack      A call needs at most 20 KiB of stack, beyond what its callbacks use. A thread with a
 *            stack of 32 KiB can make any call.
 * Errors     A call that returns a status may fail with SKS_INVALID or SKS_NO_MEMORY, and has
 *            then changed nothing. The library never prints, exits or aborts.
 * Callbacks  They must return: no longjmp(), C++ exception or pthread_exit().
 * Structs    Start each struct from zero: zero is every field's default. A `reserved` field or
 *            a flag that this release does not know is SKS_INVALID. A struct that the library
 *            passes to a callback may grow at its end.
 */
#ifndef SKIPSTONE_BASE_H
#define SKIPSTONE_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define SKS_API __attribute__((visibility("default")))
#define SKS_NAMELESS __extension__ /* C++ has no standard struct without a name */
#else
#define SKS_API
#define SKS_NAMELESS
#endif

#define SKS_VERSION_MAJOR 1
#define SKS_VERSION_MINOR 2

#define SKS_MAX_KEY_SIZE ((size_t)1 << 20)
#define SKS_MAX_VALUE_SIZE ((size_t)1 << 30)

/* Borrowed bytes, neither terminated nor aligned. `data` may be NULL when `size` is 0. */
typedef struct {
    const void *data;
    size_t size;
} sks_slice;

/* A buffer takes the bytes that a call hands out. It starts zeroed, grows as needed and can be
 * reused, by one thread at a time. Once filled, `data` comes from malloc(), is not NULL even for an
 * empty value, and has a zero byte after its `size` bytes. A call that finds nothing leaves it as
 * it was. */
typedef struct {
    void *data;
    size_t size, capacity;
} sks_buffer;

/* Later releases may add codes: treat one that you do not know as a failure. */
typedef enum {
    SKS_OK = 0,
    SKS_NOT_FOUND,   /* no such key, or no further entry: an answer, not a failure */
    SKS_CONFLICT,    /* what a transaction or a conditional write relied on has changed */
    SKS_INVALID,     /* a null argument, a size past a limit, a call that the handle cannot take */
    SKS_NO_MEMORY,   /* an allocation failed */
    SKS_NO_SPACE,    /* the disk, a quota or the file size limit is exhausted */
    SKS_IO_ERROR,    /* another system call failed */
    SKS_CORRUPT,     /* stored bytes are damaged or missing */
    SKS_UNSUPPORTED, /* the files are another program's, in a newer format or in another order */
    SKS_LOCKED,      /* another writer has the database open */
    SKS_NO_DATABASE, /* the path holds no database */
    SKS_EXISTS,      /* the path is taken */
    SKS_READ_ONLY,   /* a write through a snapshot or a read-only database */
    SKS_CLOSED,      /* the handle's database has been closed */
    SKS_GAP,         /* a feed cannot go on from its position (feed.h) */
    SKS_CANCELLED,   /* the thread's monitor has cancelled the call (db.h) */
    SKS_WOULD_WAIT   /* the call was asked not to wait, and has done nothing: an answer (db.h) */
} sks_status;

/* Which entry to find: the nearest whose key is less than, at most, at least or greater than a
 * given key. */
typedef enum { SKS_LT, SKS_LE, SKS_GE, SKS_GT } sks_relation;

/* A total order on keys. Wherever one is asked for, NULL means bytewise, as memcmp() orders, with
 * a shorter key before its extensions. The struct and the name are copied; `context` must outlive
 * the database or map. */
typedef struct {
    /* The name has 1 to 255 bytes. A database stores it, and checks it at each open. For a map the
     * name is optional, and is checked when a saved map is loaded. */
    const char *name;
    /* Negative, zero or positive as `a` is before, equal to or after `b`. Called from any thread;
     * it may call other databases and maps, but not the one that it orders. */
    int (*compare)(void *context, sks_slice a, sks_slice b);
    void *context;
    /* Promises that keys which compare equal have equal bytes. A database can then hash its keys,
     * which makes gets much faster. With or without this promise, iterators show a key with the
     * bytes of its latest put. */
    bool equal_means_identical;
    uint64_t reserved[4];
} sks_comparator;

/* A slice of `size` bytes at `data`, of a C string without its terminator (empty for NULL), and of
 * what a buffer holds. None of them copies. */
SKS_API sks_slice sks_bytes(const void *data, size_t size);
SKS_API sks_slice sks_text(const char *text);
SKS_API sks_slice sks_buffer_slice(const sks_buffer *buffer);

/* Frees the buffer's memory and zeroes it, ready for reuse. NULL is ignored. */
SKS_API void sks_buffer_free(sks_buffer *buffer);

/* Describes this thread's latest failure: where, what, and what to do next. SKS_NOT_FOUND,
 * SKS_CONFLICT and SKS_WOULD_WAIT are answers and set no message. The text is empty at first, and
 * lasts until the thread's next failure. */
SKS_API const char *sks_error_message(void);

/* The `errno` of the system call behind this thread's latest failure, or 0 if there was none. */
SKS_API int sks_error_errno(void);

/* A static name for `status`, such as "not found". */
SKS_API const char *sks_status_name(sks_status status);

/* The library's version as a static string, such as "1.2.0". */
SKS_API const char *sks_version(void);

#ifdef __cplusplus
}
#endif

#endif
