/* What the databases `packed` of format 2, and `coded`, `large` and `busy` of format 3, hold. */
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

/* Its words recur throughout, but seldom within one block, so a dictionary or a codebook
 * pays. Each vocabulary has other words. */
static inline sks_slice words(unsigned number, bool edited, uint64_t vocabulary)
{
    static char bytes[WORDS * 16 + 1];
    uint64_t state = number * 2 + edited;
    for (size_t i = 0; i < WORDS; i++) {
        state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        const uint64_t index = vocabulary * VOCABULARY + (state >> 33) % VOCABULARY;
        const uint64_t word = (index + 1) * UINT64_C(0x9e3779b97f4a7c15);
        (void)snprintf(bytes + 16 * i, 17, "%016" PRIx64, word);
    }
    return sks_text(bytes);
}

static inline sks_slice record_value(unsigned number, bool edited)
{
    return words(number, edited, 0);
}

static inline bool is_edited(unsigned number)
{
    return number < PACKED_RECORDS && number % EDITED_EVERY == 0;
}

/* In `coded`, the records after the compacted ones come from a bulk load. They have another
 * vocabulary, and so another codebook. */
enum { CODED_RECORDS = 14000, COMPACTED_RECORDS = 7000, CODED_EDITED_EVERY = 50 };

/* Bytes that no codebook shortens. */
static inline sks_slice random_text(unsigned seed, size_t size)
{
    static char bytes[WORDS * 16 + 1];
    uint64_t state = seed;
    for (size_t i = 0; i < size; i++) {
        state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
        bytes[i] = (char)(1 + (state >> 33) % 255);
    }
    bytes[size] = '\0';
    return sks_text(bytes);
}

/* Most values suit a codebook. A lone value of noise is stored raw in a coded block, which a long
 * one makes wide, and a series of them makes plain blocks. */
static inline sks_slice coded_value(unsigned number, bool edited)
{
    if (number % 500 == 7)
        return random_text(number, number % 1000 == 7 ? 40 : 150);
    if (number % COMPACTED_RECORDS >= 6000 && number % COMPACTED_RECORDS < 6100)
        return random_text(number, 100);
    return words(number, edited, number / COMPACTED_RECORDS);
}

static inline sks_slice coded_key(unsigned number)
{
    return text("record-%05u", number);
}

static inline bool is_coded_edit(unsigned number)
{
    return number < COMPACTED_RECORDS && number % CODED_EDITED_EVERY == 0;
}

/* The keys of `large`, by what has happened to their values. Each edited key has had two values. */
enum large_key {
    LARGE_PLAIN,     /* It is stored without compression. */
    LARGE_CHUNKED,   /* It has three chunks. */
    LARGE_COLLECTED, /* It is edited, and a collection has erased its first value. */
    LARGE_EXPIRING,
    LARGE_GARBAGE, /* It is edited, and its first value is garbage. */
    LARGE_KEPT,    /* It is edited, and a snapshot has kept its first value. */
    LARGE_LOADED,
    LARGE_LONG_KEY, /* Its key is too long to be stored with the value. */
    LARGE_KEYS,
};

static inline sks_slice large_key(enum large_key number)
{
    return text("large-%-*d", number == LARGE_LONG_KEY ? 294 : 1, (int)number);
}

static inline bool is_large_edit(enum large_key number)
{
    return number == LARGE_COLLECTED || number == LARGE_GARBAGE || number == LARGE_KEPT;
}

/* Each KiB repeats one byte, so that the fixture stays small. The result lasts until the next call.
 */
static inline sks_slice large_value(enum large_key number, bool edited)
{
    static uint8_t bytes[(128 << 10) + 5];
    const size_t size = number == LARGE_CHUNKED ? sizeof bytes : 8 << 10;
    for (size_t i = 0; i < size; i++)
        bytes[i] = (uint8_t)(i / 1024 + 32 * (size_t)number + (edited ? 16 : 0));
    return sks_bytes(bytes, size);
}

/* `busy` has had this many records, under the keys of record_key(). Some are deleted. */
enum { BUSY_RECORDS = 2400, BUSY_DELETED_FROM = 2000, BUSY_DELETED_TO = 2040 };
enum { BUSY_LIVE_RECORDS = BUSY_RECORDS - (BUSY_DELETED_TO - BUSY_DELETED_FROM) };

static inline bool is_busy_delete(unsigned number)
{
    return number >= BUSY_DELETED_FROM && number < BUSY_DELETED_TO;
}

/* The number, fifty times. The result lasts until the next call. */
static inline sks_slice busy_value(unsigned number)
{
    static char bytes[4 * 50 + 1];
    for (size_t at = 0; at < sizeof bytes - 1; at += 4)
        (void)snprintf(bytes + at, 5, "%04u", number % 10000);
    return sks_text(bytes);
}

#endif
