/* The fuzz targets. Each takes arbitrary bytes as one kind of file, in a build that ignores
 * checksums (base/format/frame.c), and fails the way a test does. */
#ifndef TESTS_FUZZ_TARGET_H
#define TESTS_FUZZ_TARGET_H

#include "tests/support/support.h"

typedef void seed_taker(void *context, sks_slice seed);

struct target {
    const char *name;
    /* Gives `take` a few sound inputs, which between them use every part of the format. */
    void (*make_seeds)(seed_taker *take, void *context);
    /* Runs the decoders alone, which is quick. Returns whether they found the input sound. */
    bool (*decode)(sks_slice input);
    /* Fills the scratch database's directory with files that include the input, or is NULL. */
    void (*install)(sks_slice input);
};

extern const struct target log_target, table_target, manifest_target, batch_target, map_target;

/* Ends with NULL. */
extern const struct target *const targets[];

/* Call after scratch_setup(). It stops the clock and the threads, so that an input replays alike,
 * and puts tables on the heap, where AddressSanitizer sees a read past their end. */
void targets_prepare(void);

/* Verifies, reads, repairs and writes to a database that holds the input. */
void target_run_database(const struct target *target, sks_slice input);

#endif
