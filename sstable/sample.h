/* A sample is a few of a table's keys. The keys are drawn at even distances in the table's bytes,
 * so a large entry is drawn more often. The fraction of the sample that newer tables hide therefore
 * estimates the fraction of the table's bytes that is dead.
 *
 * A sample is stored as a row of keys, each preceded by its size. A small table has none.
 */
#ifndef SSTABLE_SAMPLE_H
#define SSTABLE_SAMPLE_H

#include "base/coding.h"

enum { SAMPLE_KEYS_MAX = 64 };

/* A sampler starts zeroed. */
struct sampler {
    uint64_t bytes;
    double squares; /* The sum of the squares of the entries' sizes. */
    /* The byte count at which the next key is drawn, and the distance between draws. */
    uint64_t next, stride;
    size_t count;
    bool abandoned;
    sks_buffer keys;
};

sks_status sampler_draw(struct sampler *sampler, sks_slice key);

static inline sks_status sampler_add(struct sampler *sampler, sks_slice key, uint64_t bytes)
{
    sampler->bytes += bytes;
    sampler->squares += (double)bytes * (double)bytes;
    return sampler->bytes > sampler->next ? sampler_draw(sampler, key) : SKS_OK;
}

/* Returns the number of entries of equal size that would have the same sum of squares. Any k of the
 * entries hold at most the square root of k divided by this number, as a fraction of all bytes. */
static inline uint64_t sampler_effective_keys(const struct sampler *sampler)
{
    const double bytes = (double)sampler->bytes;
    return sampler->squares > 0 ? (uint64_t)(bytes * bytes / sampler->squares) : 0;
}

/* Returns the sample, which is empty if the table is too small or has very long keys. */
sks_slice sampler_result(const struct sampler *sampler);

/* Returns the number of keys, or SIZE_MAX if the sample is malformed. */
size_t sample_count(sks_slice sample);

#endif
