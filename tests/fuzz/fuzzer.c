/* libFuzzer's entry points. FUZZ_TARGET names the target, and FUZZ_SEEDS, if set, a directory to
 * write its seeds to. */
#include "base/hash.h"
#include "tests/fuzz/files.h"

/* A whole database is slow to run, so only one input in this many gets one. */
enum { DATABASE_SHARE = 8 };

static const struct target *target;

static void store_seed(void *directory, sks_slice seed)
{
    static unsigned count;
    store_file(text("%s/seed-%u", (const char *)directory, count++).data, seed);
}

static void remove_scratch(void)
{
    (void)scratch_teardown(NULL);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    const char *name = getenv("FUZZ_TARGET");
    for (size_t i = 0; name != NULL && targets[i] != NULL; i++)
        if (strcmp(targets[i]->name, name) == 0)
            target = targets[i];
    if (target == NULL || scratch_setup(NULL) != 0 || atexit(remove_scratch) != 0) {
        (void)fputs("FUZZ_TARGET must name a target, and TMPDIR be writable\n", stderr);
        exit(2);
    }
    targets_prepare();
    char *seeds = getenv("FUZZ_SEEDS");
    if (seeds != NULL)
        target->make_seeds(store_seed, seeds);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const sks_slice input = slice_of(data, size);
    target->decode(input);
    if (hash_bytes(input) % DATABASE_SHARE == 0)
        target_run_database(target, input);
    return 0;
}
