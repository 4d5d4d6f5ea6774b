/* The codebooks that a database has chosen lately, and the choice of a codebook for its flushes.
 *
 * Writers may be waiting for a flush, so a flush never samples or trains. Instead a background job
 * reviews the memtable while it is still filling, and the flush takes the result of the last
 * review. The first review comes after a few megabytes, so a small or short-lived database has
 * none, and flushes with LZ4.
 */
#ifndef COMPACTION_TRAINER_H
#define COMPACTION_TRAINER_H

#include "compaction/coding.h"
#include "version/store.h"

enum {
    RECENT_CODEBOOKS = 3,
    /* A review that finds no change takes about 2 ms, which is under 2% of writing this much. */
    REVIEW_BYTES = 32 << 20,
};

struct trainer {
    struct store *store;
    const atomic_bool *stopping;
    _Atomic int64_t bytes_until_review;

    struct mutex mutex; /* It guards the remaining fields. */
    /* Stored codebooks, or empty. The first is for flushes, and the others are the latest that
     * compactions and bulk loads have chosen. */
    sks_buffer codebooks[RECENT_CODEBOOKS];
    double flush_gain;
    size_t memory; /* As entered in the memory account. */
};

void trainer_init(struct trainer *trainer, struct store *store, const atomic_bool *stopping);
void trainer_free(struct trainer *trainer);

/* Hears of bytes that went into a memtable, apart from large values, which are never coded. Returns
 * true when they make a review due. */
bool trainer_note_written(struct trainer *trainer, size_t bytes);

/* Chooses the codebook for the next flushes. After a failure, flushes go on as they did before. */
void trainer_review_memtable(struct trainer *trainer);

/* Sets a zeroed coding for a flush that expects tables of this size. */
sks_status trainer_coding_for_flush(struct trainer *trainer, uint64_t table_size,
                                    struct coding *coding);

/* Calls coding_choose() with the recent codebooks, the settings and the flag for stopping filled
 * in, and remembers the result. */
sks_status trainer_choose(struct trainer *trainer, struct coding_request request,
                          struct coding *coding);

#endif
