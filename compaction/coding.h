/* Chooses the codebook for new tables, by trial on a sample of their data.
 *
 * 1. The known codebooks are tried on a few dozen blocks, beside LZ4.
 * 2. If the best of them still compresses about as well as it did when it was chosen, it is kept.
 *    So most tables share a codebook, and training is rare.
 * 3. Otherwise a codebook is trained on a small sample, which takes a few milliseconds and shows
 *    whether symbols suit this data at all. Only if they do is another trained on a full sample. It
 *    replaces the known codebook if it is clearly better.
 * 4. A codebook is used only if it saves more than its two copies take in each table.
 */
#ifndef COMPACTION_CODING_H
#define COMPACTION_CODING_H

#include "memtable/memtable.h"
#include "sstable/run.h"
#include "sstable/symbols/encoder.h"

/* A codebook that is ready for writing. A zeroed coding stands for LZ4 alone. */
struct coding {
    struct codebook *codebook;
    struct encoder *encoder;
    double gain; /* The share of LZ4's output that the codebook saves. */
};

struct coding_request {
    const struct table_settings *settings;
    /* The data that is to be written, or that resembles it: a memtable, or else tables. */
    struct memtable *memtable;
    struct run tables;
    uint64_t table_size; /* The expected size of each new table. */
    /* The known codebooks are those of the first few of these tables, and some stored ones. */
    struct run relatives;
    const sks_buffer *stored;
    size_t stored_count;
    bool may_train;
    /* May be NULL. Once the flag is set, a training fails with SKS_CLOSED. */
    const atomic_bool *stopping;
};

/* Data of fewer bytes than this does not repay a training. */
enum { TRAINING_BYTES_LEAST = 1 << 20 };

/* Replaces the coding. After a failure it is zeroed. */
sks_status coding_choose(struct coding *coding, const struct coding_request *request);

/* Makes a zeroed coding use a stored codebook, if that pays in tables of this size. */
sks_status coding_restore(struct coding *coding, const struct table_settings *settings,
                          sks_slice stored, double gain, uint64_t table_size);

void coding_free(struct coding *coding);

#endif
