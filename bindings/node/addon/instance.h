/* An instance is one open database of the engine. It belongs to one handle, or, under the option
 * `multithreading`, to every handle in the process that opened the same directory with that option.
 * Any thread may call these functions. */
#ifndef BINDINGS_NODE_INSTANCE_H
#define BINDINGS_NODE_INSTANCE_H

#include <sys/types.h>

#include "errors.h"
#include "hold.h"

struct instance {
    sks_db *db;
    struct hold hold;
    bool is_shared;

    /* The rest is used only in a shared instance, under the lock of the list of those. */
    dev_t device; /* of the directory, which many paths may name */
    ino_t inode;
    size_t users; /* 0 while the database is being opened or closed */
    struct instance *next;
};

/* Returns SKS_WOULD_WAIT if another thread is opening or closing the shared database, so that the
 * caller can try again without blocking a thread. That status and SKS_EXISTS may come without a
 * message from the engine. */
sks_status instance_open(const char *path, const sks_options *options, bool share,
                         struct instance **instance);

/* Makes every write durable. The last user also closes the database. */
sks_status instance_release(struct instance *instance);

#endif
