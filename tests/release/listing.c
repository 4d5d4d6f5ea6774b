#include "listing.h"

#include <inttypes.h>

#include "tests/support/support.h"

static void list_field(FILE *out, sks_slice field)
{
    for (size_t i = 0; i < field.size; i++) {
        const uint8_t byte = ((const uint8_t *)field.data)[i];
        const bool plain = byte >= ' ' && byte <= '~' && byte != '\\';
        assert_true(fprintf(out, plain ? "%c" : "\\x%02x", byte) > 0);
    }
    assert_true(fputc('\t', out) != EOF);
}

void list_entry(FILE *out, sks_slice key, sks_slice value, uint64_t expiry_ms)
{
    list_field(out, key);
    list_field(out, value);
    assert_true(fprintf(out, "%" PRIu64 "\n", expiry_ms) > 0);
}
