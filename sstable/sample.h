/* A sample is a few of a table's keys. The keys are drawn at even distances in the table's bytes,
 * so a large entry is drawn more often. The fraction of the sample that newer tables hide therefore
 * estimates the fraction of the table's bytes that is dead.
 *
 * If the entries are alike in size, counts of keys give the same estimate, and the table has no
 * sample, unless the table refers to large values and so weighs far more than its keys suggest. A
 * sample is stored as a row of keys, each preceded by its size.
 */
#ifndef SSTABLE_SAMPLE_H
#define SSTABLE_SAMPLE_H

#include "base/coding.h"

enum { SAMPLE_KEYS_MAX = 64 };

/* A sampler starts zeroed. */
struct sampler {
    uint64_t entries, bytes;
    double squares; /* The sum of the squares of the entries' sizes. */
    /* The byte count at which the next key is drawn, and the distance between draws. */
    uint64_t next, stride;
    size_t count;
    bool abandoned;
    bool is_wanted; /* The table gets a sample even if its entries are alike in size. */
    sks_buffer keys;
};

sks_status sampler_draw(struct sampler *sampler, sks_slice key);

static inline sks_status sampler_add(struct sampler *sampler, sks_slice key, uint64_t bytes)
{
    sampler->entries++;
    sampler->bytes += bytes;
    sampler->squares += (double)bytes * (double)bytes;
    return sampler->bytes > sampler->next ? sampler_draw(sampler, key) : SKS_OK;
}

/* Returns the sample, which is empty if the table needs none. */
sks_slice sampler_result(const struct sampler *sampler);

/* Returns the number of keys, or SIZE_MAX if the sample is malformed. */
size_t sample_count(sks_slice sample);

#endif
