/* What the database `packed` of a fixture holds. */
#ifndef TESTS_RELEASE_RECORDS_H
#define TESTS_RELEASE_RECORDS_H

#include <inttypes.h>

#include "skipstone/feed.h"
#include "tests/support/support.h"

enum { RECORDS = 5000, PACKED_RECORDS = 3400, EDITED_EVERY = 4, WORDS = 12, VOCABULARY = 251 };

static const sks_position last_applied = {.database = 7, .history = 8, .sequence = 10};

static inline sks_slice record_key(unsigned number)
{
    return text("record-%04u", number);
}

/* Its words recur throughout, but seldom within one block, so a dictionary pays. */
static inline sks_slice record_value(unsigned number, bool edited)
{
    static char bytes[WORDS * 16 + 1];
    uint64_t state = number * 2 + edited;
    for (size_t i = 0; i < WORDS; i++) {
        state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        const uint64_t word = ((state >> 33) % VOCABULARY + 1) * UINT64_C(0x9e3779b97f4a7c15);
        (void)snprintf(bytes + 16 * i, 17, "%016" PRIx64, word);
    }
    return sks_text(bytes);
}

static inline bool is_edited(unsigned number)
{
    return number < PACKED_RECORDS && number % EDITED_EVERY == 0;
}

#endif
