#include "sstable/symbols/training.h"

#include "base/array.h"
#include "base/os/system.h"

enum {
    /* A symbol that the sample has less often is probably an accident of the sample. */
    COUNT_LEAST = 4,
    /* This marks a candidate that is a single symbol, and the end of a string among the codes. */
    NO_CODE = CODES,
    /* A short symbol also saves codes, and often stands in where a long one would not match. So a
     * candidate is ranked as if it were this much longer. */
    SIZE_BONUS = 8,
};

/* How many sixteenths of the sample each round reads. */
static const size_t round_shares[] = {1, 1, 2, 4, 8, 16, 16};

/* A symbol of the current codebook, or two symbols joined. */
struct candidate {
    uint16_t first, second;
    uint32_t gain;
};

struct training {
    struct codebook previous;
    struct string_batch batch;
    uint32_t counts[CODES + 1], bucket_ends[CODES + 1], follower_counts[CODES + 1];
    ARRAY(uint16_t) codes, followers;
    ARRAY(struct candidate) candidates;
};

static sks_status encode_batch(struct training *training, const struct encoder *encoder)
{
    struct string_batch *batch = &training->batch;
    encoder_encode(encoder, batch);
    TRY(ARRAY_RESERVE(&training->codes, batch->first_code[batch->count] + batch->count));
    for (size_t i = 0; i < batch->count; i++) {
        for (size_t k = batch->first_code[i]; k < batch->first_code[i + 1]; k++)
            ARRAY_PUSH(&training->codes, batch->codes[k]);
        ARRAY_PUSH(&training->codes, NO_CODE);
    }
    string_batch_clear(batch);
    return SKS_OK;
}

static sks_status encode_sample(struct training *training, const struct encoder *encoder,
                                sks_slice strings, size_t size)
{
    training->codes.count = 0;
    string_batch_clear(&training->batch);
    for (struct parser parser = parser_of(strings); strings.size - parser.left < size;) {
        const sks_slice string = parse_sized(&parser);
        if (!string_batch_has_room(&training->batch, 1, string.size))
            TRY(encode_batch(training, encoder));
        string_batch_add(&training->batch, string);
    }
    return encode_batch(training, encoder);
}

/* Counts the codes, and sorts the code that follows each into a bucket for the code before it. */
static sks_status sort_followers(struct training *training)
{
    const uint16_t *codes = training->codes.items;
    const size_t count = training->codes.count;
    TRY(ARRAY_RESERVE(&training->followers, count));
    memset(training->counts, 0, sizeof training->counts);
    for (size_t i = 0; i < count; i++)
        training->counts[codes[i]]++;
    uint32_t start = 0;
    for (size_t code = 0; code <= CODES; start += training->counts[code++])
        training->bucket_ends[code] = start;
    for (size_t i = 0; i + 1 < count; i++)
        training->followers.items[training->bucket_ends[codes[i]]++] = codes[i + 1];
    return SKS_OK;
}

static size_t joined_size(const struct codebook *codebook, size_t first, size_t second)
{
    const size_t size = codebook->sizes[first] + (second != NO_CODE ? codebook->sizes[second] : 0U);
    return MIN(size, SYMBOL_SIZE_MAX);
}

static sks_status propose(struct training *training, size_t first, size_t second, size_t count)
{
    const size_t size = joined_size(&training->previous, first, second);
    if (count < COUNT_LEAST || size < 2)
        return SKS_OK;
    return ARRAY_APPEND(&training->candidates,
                        (struct candidate){(uint16_t)first, (uint16_t)second,
                                           (uint32_t)(count * (size + SIZE_BONUS))});
}

static sks_status propose_pairs(struct training *training, size_t first)
{
    const uint16_t *end = training->followers.items + training->bucket_ends[first];
    const uint16_t *start = end - training->counts[first];
    for (const uint16_t *second = start; second < end; second++)
        training->follower_counts[*second]++;
    for (const uint16_t *second = start; second < end; second++) {
        const size_t count = training->follower_counts[*second];
        training->follower_counts[*second] = 0;
        if (count >= COUNT_LEAST && *second != NO_CODE)
            TRY(propose(training, first, *second, count));
    }
    return SKS_OK;
}

static int compare_gains(const void *a, const void *b)
{
    const struct candidate *x = a;
    const struct candidate *y = b;
    if (x->gain != y->gain)
        return x->gain > y->gain ? -1 : 1;
    return x->first != y->first ? x->first - y->first : x->second - y->second;
}

/* Fills the codebook with the best candidates, so that the most used symbols lie together. */
static void choose_symbols(struct training *training, struct codebook *codebook,
                           struct encoder *encoder)
{
    const struct codebook *previous = &training->previous;
    if (training->candidates.count > 0)
        qsort(training->candidates.items, training->candidates.count, sizeof(struct candidate),
              compare_gains);
    codebook_reset(codebook, previous->identity);
    encoder_init(encoder, codebook);
    for (size_t i = 0, code = BYTE_CODES; i < training->candidates.count && code < CODES; i++) {
        const struct candidate *candidate = &training->candidates.items[i];
        uint8_t joined[2 * SYMBOL_SIZE_MAX];
        uint8_t *end = symbol_append(previous, candidate->first, joined);
        if (candidate->second != NO_CODE)
            symbol_append(previous, candidate->second, end);
        memcpy(codebook->symbols[code], joined, SYMBOL_SIZE_MAX);
        codebook->sizes[code] = (uint8_t)joined_size(previous, candidate->first, candidate->second);
        if (encoder_add_symbol(encoder, code)) {
            code++;
        } else {
            memset(codebook->symbols[code], 0, SYMBOL_SIZE_MAX);
            codebook->sizes[code] = 0;
        }
    }
}

static sks_status run_round(struct training *training, struct codebook *codebook,
                            struct encoder *encoder, sks_slice strings, size_t size)
{
    TRY(encode_sample(training, encoder, strings, size));
    TRY(sort_followers(training));
    training->previous = *codebook;
    training->candidates.count = 0;
    for (size_t code = 0; code < CODES; code++) {
        TRY(propose(training, code, NO_CODE, training->counts[code]));
        if (training->counts[code] >= COUNT_LEAST && codebook->sizes[code] < SYMBOL_SIZE_MAX)
            TRY(propose_pairs(training, code));
    }
    choose_symbols(training, codebook, encoder);
    return SKS_OK;
}

sks_status codebook_train(struct codebook *codebook, struct encoder *encoder, sks_slice strings,
                          const atomic_bool *stopping)
{
    codebook_reset(codebook, os->random() | 1);
    encoder_init(encoder, codebook);
    struct training *training = allocate_lines(sizeof *training);
    if (training == NULL)
        return fail_memory();
    memset(training, 0, sizeof *training);
    sks_status status = SKS_OK;
    for (size_t i = 0; i < sizeof round_shares / sizeof *round_shares && status == SKS_OK; i++)
        status = *stopping ? FAIL(SKS_CLOSED, "the database is closing")
                           : run_round(training, codebook, encoder, strings,
                                       strings.size * round_shares[i] / 16);
    ARRAY_FREE(&training->codes);
    ARRAY_FREE(&training->followers);
    ARRAY_FREE(&training->candidates);
    free(training);
    return status;
}
