/* Trains a codebook on sample strings.
 *
 * The training starts from the single bytes and goes through several rounds. Each round encodes the
 * sample, and counts each symbol and each pair of adjacent symbols. The symbols and joined pairs
 * that cover the most bytes make up the next round's codebook. Early rounds read only a part of the
 * sample, since their symbols are short and common.
 */
#ifndef SSTABLE_SYMBOLS_TRAINING_H
#define SSTABLE_SYMBOLS_TRAINING_H

#include <stdatomic.h>

#include "sstable/symbols/encoder.h"

/* Replaces the codebook by one with a new identity, and leaves the encoder ready for it. `strings`
 * holds strings of up to BATCH_BYTES_MAX bytes, each after its size as a varint. Every prefix of
 * the strings should be a fair sample. Returns SKS_CLOSED soon after `stopping` has been set. */
sks_status codebook_train(struct codebook *codebook, struct encoder *encoder, sks_slice strings,
                          const atomic_bool *stopping);

#endif
