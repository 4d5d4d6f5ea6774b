#include "sstable/sample.h"

enum {
    /* Keys are first drawn this many bytes apart. A table that yields less than half a sample at
     * this distance is too small to matter. */
    FIRST_STRIDE = 8 << 10,
    /* This limit on a key bounds a sample to 64 KiB. */
    KEY_SIZE_MAX = 1 << 10,
};

static void drop_every_other(struct sampler *sampler)
{
    ASSUME(sampler->keys.data != NULL);
    struct parser parser = parser_of(buffer_slice(&sampler->keys));
    uint8_t *to = sampler->keys.data;
    for (; parser.left > 0; parse_sized(&parser)) {
        const uint8_t *start = parser.at;
        parse_sized(&parser);
        memmove(to, start, (size_t)(parser.at - start));
        to += parser.at - start;
    }
    buffer_extend_to(&sampler->keys, to);
    sampler->count /= 2;
    sampler->stride *= 2;
}

sks_status sampler_draw(struct sampler *sampler, sks_slice key)
{
    sampler->stride = MAX(sampler->stride, FIRST_STRIDE);
    if (key.size > KEY_SIZE_MAX) {
        sampler->abandoned = true;
        sampler->next = UINT64_MAX;
    }
    for (; sampler->next < sampler->bytes; sampler->next += sampler->stride) {
        if (sampler->count == SAMPLE_KEYS_MAX)
            drop_every_other(sampler);
        TRY(append_sized(&sampler->keys, key));
        sampler->count++;
    }
    return SKS_OK;
}

sks_slice sampler_result(const struct sampler *sampler)
{
    const bool is_usable = !sampler->abandoned && sampler->count >= SAMPLE_KEYS_MAX / 2;
    return is_usable ? buffer_slice(&sampler->keys) : slice_of(NULL, 0);
}

size_t sample_count(sks_slice sample)
{
    struct parser parser = parser_of(sample);
    size_t count = 0;
    for (; parser.left > 0; count++)
        if (parse_sized(&parser).size > KEY_SIZE_MAX)
            return SIZE_MAX;
    return parser.failed || count > SAMPLE_KEYS_MAX ? SIZE_MAX : count;
}
