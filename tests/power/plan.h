/* The workload, as data. Each step follows from the seed and the step's number alone, so the
 * checker can replay on the model what the writer did to the database. A step is at most one
 * commit. */
#ifndef TESTS_POWER_PLAN_H
#define TESTS_POWER_PLAN_H

#include <skipstone/db.h>

enum step_kind {
    STEP_WRITE, /* one put, delete or range delete */
    STEP_COMPARE_AND_SWAP,
    STEP_BATCH,
    STEP_TRANSACTION,
    STEP_BULK_LOAD,
    /* The following kinds change no entry. */
    STEP_SYNC,
    STEP_FLUSH,
    STEP_COMPACT,
    STEP_BACKUP,
    STEP_REOPEN,
    STEP_WRITEBACK, /* see writeback.h */
    STEP_KIND_COUNT
};

/* Gives the keys from `first` up to `end` the value of `stamp`. Only a range delete has more than
 * one key. */
struct change {
    sks_write_kind kind;
    uint32_t first, end;
    uint64_t stamp;
};

enum { MAX_CHANGES = 2000 };

struct step {
    enum step_kind kind;
    unsigned flags;  /* of the commit: 0 or SKS_SYNC */
    uint64_t random; /* seeds the choices that make no difference to the model */
    size_t change_count;
    struct change changes[MAX_CHANGES];
};

void plan_step(uint64_t seed, uint64_t number, struct step *step);

/* Whether the library promises that the step and all earlier ones are durable once it returns. */
bool step_is_durable(const struct step *step);

const char *step_name(const struct step *step);

/* The options for one open of the database. */
sks_options plan_options(uint64_t seed, uint64_t random);

#endif
