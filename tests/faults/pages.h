/* The contents of one simulated file: what the cache shows, and what has reached the medium.
 *
 * A page is dirty if the two differ, so a store through a mapping needs no bookkeeping. Pages are
 * as small as a disk's sectors, which tears small files in more places than 4 KiB would.
 */
#ifndef TESTS_FAULTS_PAGES_H
#define TESTS_FAULTS_PAGES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct contents {
    uint8_t *data;
    size_t size;
};

/* Starts zeroed. */
struct pages {
    struct contents cache, medium;
    /* A copy of the cache, whose pages a failed sync marked clean without writing them all; `data`
     * is NULL if no sync has failed. */
    struct contents forgotten;
    size_t capacity;   /* of the cache */
    unsigned mappings; /* while there are any, the cache does not move */
};

/* What becomes of unsynced changes. */
enum luck { LUCK_ALL_KEPT, LUCK_ALL_LOST, LUCK_MIXED };

/* Cuts the file, or extends it with zeros. */
void pages_resize(struct pages *pages, size_t size);

void *pages_map(struct pages *pages, size_t size, bool writable);

void pages_sync(struct pages *pages);

/* Syncs only the pages that hold the first `size` bytes. */
void pages_sync_head(struct pages *pages, size_t size);

/* Writes some dirty pages, and marks them all clean, as Linux does. */
void pages_fail_sync(struct pages *pages, uint64_t *random);

/* Returns the file as a new process would find it. */
struct pages pages_copy(const struct pages *pages);

/* The file after a loss of power. With mixed luck each dirty page is kept, dropped, zeroed where it
 * changed, or kept in part, and the size is the old one, the new one or any between. */
struct pages pages_after_power_loss(const struct pages *pages, enum luck luck, uint64_t *random);

void pages_free(struct pages *pages);

#endif
