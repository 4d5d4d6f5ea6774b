/* A few of a table's keys, drawn at even distances in its bytes, so that a large entry is drawn
 * more often. The share of them that newer tables hide is the share of the bytes that is dead.
 *
 * Counts of keys tell the same where entries are alike in size, so only other tables have a sample.
 * It is a row of keys, each after its size.
 */
#ifndef SSTABLE_SAMPLE_H
#define SSTABLE_SAMPLE_H

#include "base/coding.h"

enum { SAMPLE_KEYS_MAX = 64 };

/* Starts zeroed. */
struct sampler {
    uint64_t entries, bytes;
    double squares;        /* of the entries' sizes */
    uint64_t next, stride; /* in bytes: where the next key is drawn */
    size_t count;
    bool abandoned;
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

/* Empty if the table needs none. */
sks_slice sampler_result(const struct sampler *sampler);

/* The number of keys, or SIZE_MAX if the sample is malformed. */
size_t sample_count(sks_slice sample);

#endif
