#include "entry.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "harness.h"

/* The low bits of a stamp are the size of its value, and the others are random. */
enum { SIZE_BITS = 22, WORD_SIZE = 8 };

static const char key_prefix[] = "key/";

sks_slice key_of(uint32_t number, struct key *key)
{
    if (snprintf(key->text, sizeof key->text, "%s%05" PRIu32, key_prefix, number) < 0)
        harness_fault("snprintf");
    return sks_text(key->text);
}

uint64_t new_stamp(uint64_t *random, uint32_t size)
{
    return next_random(random) << SIZE_BITS | size;
}

static size_t size_of(uint64_t stamp)
{
    return stamp & ((1U << SIZE_BITS) - 1);
}

/* A value begins with its stamp. Three values in four go on with text, which compresses, and the
 * others with random bytes. */
sks_slice value_of(uint64_t stamp)
{
    static const char words[][WORD_SIZE + 1] = {"pebbles ", "skip on ", "a still ", "lake at ",
                                                "sunrise ", "and the ", "ripples ", "spread. "};
    static uint8_t bytes[MAX_VALUE_SIZE + WORD_SIZE];
    uint64_t random = stamp;
    const bool is_text = random_below(&random, 4) != 0;
    memcpy(bytes, &stamp, sizeof stamp);
    for (size_t offset = sizeof stamp; offset < size_of(stamp); offset += WORD_SIZE) {
        const uint64_t bits = next_random(&random);
        if (is_text)
            memcpy(bytes + offset, words[bits % (sizeof words / sizeof *words)], WORD_SIZE);
        else
            memcpy(bytes + offset, &bits, WORD_SIZE);
    }
    return sks_bytes(bytes, size_of(stamp));
}

static bool are_equal(sks_slice a, sks_slice b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

uint32_t number_of(sks_slice key)
{
    const char *text = key.data;
    uint32_t number = 0;
    for (size_t i = strlen(key_prefix); i < key.size; i++)
        number = 10 * number + (uint32_t)(text[i] - '0');
    struct key expected;
    if (number >= KEY_COUNT || !are_equal(key, key_of(number, &expected)))
        database_fault("the key '%.*s' was never written", (int)key.size, text);
    return number;
}

uint64_t stamp_of(sks_slice value)
{
    uint64_t stamp = ABSENT;
    if (value.size >= MIN_VALUE_SIZE && value.size <= MAX_VALUE_SIZE)
        memcpy(&stamp, value.data, sizeof stamp);
    if (stamp == ABSENT || size_of(stamp) != value.size || !are_equal(value, value_of(stamp)))
        database_fault("a value of %zu bytes was never written", value.size);
    return stamp;
}
