#include "compaction/coding.h"

#include "base/numbers.h"
#include "compaction/block_sampler.h"
#include "sstable/block/compressor.h"
#include "sstable/block/plain.h"
#include "sstable/symbols/training.h"
#include "sstable/table_blocks.h"

enum {
    /* A smaller table could not repay the copies of a useful codebook. */
    TABLE_SIZE_LEAST = 128 << 10,
    TEST_BLOCKS = 64,
    QUICK_TRAINING_BLOCKS = 56,
    /* This is about 512 KiB, and takes about 15 ms. Twice as much would save another 2%. */
    FULL_TRAINING_BLOCKS = 448,
    RELATIVES_MAX = 3,
    /* Each table stores only the symbols that it uses, so those of several tables are merged. */
    MERGED_TABLES_MAX = 16,
};

/* The test sample varies by a few percent. A larger change in the ratio shows different data. */
#define DRIFT 0.1
/* A full training leaves about this share of the codes that a quick training does. */
#define FULL_TRAINING_SCALE 0.8
/* A new codebook takes room in the processor's cache beside the old one, so it must be this small.
 */
#define REPLACEMENT_SHARE 0.95

struct choice {
    const struct coding_request *request;
    struct block_sampler sampler;
    sks_buffer test_blocks, training_blocks, bytes;
    struct coding best, challenger;
    struct trial best_trial; /* It is zero until a codebook has been tried. */
};

void coding_free(struct coding *coding)
{
    free(coding->codebook);
    free(coding->encoder);
    *coding = (struct coding){0};
}

static sks_status reset_coding(struct coding *coding, uint64_t identity)
{
    coding_free(coding);
    coding->codebook = codebook_create(identity);
    coding->encoder = malloc(sizeof *coding->encoder);
    return coding->codebook != NULL && coding->encoder != NULL ? SKS_OK : fail_memory();
}

static bool pays(size_t stored_size, double gain, uint64_t table_size)
{
    return gain * (double)table_size > 2 * (double)stored_size;
}

/* A read is slow if it finds no room for its codebook. So under a budget, tables are coded only if
 * one codebook for each database would take at most half of the memory for metadata. */
static bool may_code(const struct table_settings *settings, uint64_t table_size)
{
    return settings->compress && table_size >= TABLE_SIZE_LEAST &&
           (settings->metadata_limit == 0 ||
            settings->account->shared->databases * sizeof(struct codebook) <=
                settings->metadata_limit / 2);
}

sks_status coding_restore(struct coding *coding, const struct table_settings *settings,
                          sks_slice stored, double gain, uint64_t table_size)
{
    if (!may_code(settings, table_size) || !pays(stored.size, gain, table_size))
        return SKS_OK;
    const sks_status status = reset_coding(coding, codebook_identity(stored));
    if (status != SKS_OK || !codebook_merge(coding->codebook, stored)) {
        coding_free(coding);
        return status;
    }
    encoder_init(coding->encoder, coding->codebook);
    coding->gain = gain;
    return SKS_OK;
}

/* ---- Trials ---- */

static sks_status try_challenger(const struct choice *choice, double scale, struct trial *trial)
{
    struct block_compressor *compressor =
        block_compressor_create((struct compression){.encoder = choice->challenger.encoder});
    sks_status status = compressor != NULL ? SKS_OK : fail_memory();
    *trial = (struct trial){0};
    for (struct parser blocks = parser_of(buffer_slice(&choice->test_blocks));
         blocks.left > 0 && status == SKS_OK;)
        status = block_compressor_try(compressor, parse_sized(&blocks), scale, trial);
    block_compressor_destroy(compressor);
    return status;
}

/* Whether the trial gave less than `share` of the best size so far. */
static bool beats_best(const struct choice *choice, const struct trial *trial, double share)
{
    return (double)trial->best <
           share * (double)(choice->best.codebook != NULL ? choice->best_trial.best : trial->lz4);
}

static sks_status promote_if_better(struct choice *choice, double share)
{
    struct trial trial;
    TRY(try_challenger(choice, 1, &trial));
    if (!beats_best(choice, &trial, share))
        return SKS_OK;
    const struct coding beaten = choice->best;
    choice->best = choice->challenger;
    choice->challenger = beaten;
    choice->best.gain = 1 - (double)trial.best / (double)trial.lz4;
    choice->best_trial = trial;
    return SKS_OK;
}

static uint64_t ratio_of(const struct trial *trial)
{
    return MAX(1000 * trial->best / MAX(trial->plain, 1), 1);
}

/* ---- Known codebooks ---- */

/* A codebook that cannot be read is passed over here. Whatever needs its table reports the damage.
 */
static sks_status merge_from_tables(struct choice *choice, struct codebook *codebook)
{
    const struct run tables = choice->request->relatives;
    for (size_t i = 0, merged = 0; i < tables.count && merged < MERGED_TABLES_MAX; i++) {
        if (tables.tables[i]->properties.codebook != codebook->identity)
            continue;
        sks_slice stored;
        const sks_status status =
            table_read_codebook(tables.tables[i], ACCESS_IN_BACKGROUND, &choice->bytes, &stored);
        if (status != SKS_CORRUPT)
            TRY(status);
        merged += status == SKS_OK && codebook_merge(codebook, stored);
    }
    return SKS_OK;
}

static sks_status try_known(struct choice *choice, uint64_t identity)
{
    const struct coding_request *request = choice->request;
    TRY(reset_coding(&choice->challenger, identity));
    struct codebook *codebook = choice->challenger.codebook;
    TRY(merge_from_tables(choice, codebook)); /* The tables know best what ratio to expect here. */
    /* A merge ignores a stored codebook that has another identity. */
    for (size_t i = 0; i < request->stored_count; i++)
        (void)codebook_merge(codebook, buffer_slice(&request->stored[i]));
    encoder_init(choice->challenger.encoder, codebook);
    return promote_if_better(choice, 1);
}

static sks_status note_identity(struct numbers *identities, uint64_t identity)
{
    for (size_t i = 0; i < identities->count; i++)
        if (identities->items[i] == identity)
            return SKS_OK;
    return identity != 0 ? ARRAY_APPEND(identities, identity) : SKS_OK;
}

static sks_status try_all_known(struct choice *choice, struct numbers *identities)
{
    const struct coding_request *request = choice->request;
    for (size_t i = 0; i < request->relatives.count && identities->count < RELATIVES_MAX; i++)
        TRY(note_identity(identities, request->relatives.tables[i]->properties.codebook));
    for (size_t i = 0; i < request->stored_count; i++)
        TRY(note_identity(identities, codebook_identity(buffer_slice(&request->stored[i]))));
    for (size_t i = 0; i < identities->count; i++)
        TRY(try_known(choice, identities->items[i]));
    return SKS_OK;
}

static bool best_still_fits(const struct choice *choice)
{
    if (choice->best.codebook == NULL)
        return false;
    const double change = (double)ratio_of(&choice->best_trial) /
                          (double)MAX(choice->best.codebook->expected_ratio, 1);
    return change > 1 - DRIFT && change < 1 + DRIFT;
}

/* ---- Training ---- */

static sks_status append_strings(sks_buffer *strings, sks_slice plain)
{
    struct plain_entry entry;
    for (struct parser parser = parser_of(plain);
         parser.left > 0 && plain_entry_parse(&parser, &entry);) {
        TRY(append_sized(strings, entry.suffix));
        TRY(append_sized(strings, slice_after(entry.revisions,
                                              slice_bytes(entry.revisions)[0] == REVISION_USUAL)));
    }
    return SKS_OK;
}

/* Draws more blocks, and trains the challenger on all so far. The early rounds of a training read
 * only the start of the strings, so the blocks are dealt out as cards are, and not in key order. */
static sks_status train(struct choice *choice, size_t more_blocks)
{
    enum { HANDS = 16 };
    static const atomic_bool never;
    TRY(block_sampler_draw(&choice->sampler, more_blocks, &choice->training_blocks));
    choice->bytes.size = 0;
    for (size_t hand = 0; hand < HANDS; hand++) {
        struct parser blocks = parser_of(buffer_slice(&choice->training_blocks));
        for (size_t i = 0; blocks.left > 0; i++) {
            const sks_slice plain = parse_sized(&blocks);
            if (i % HANDS == hand)
                TRY(append_strings(&choice->bytes, plain));
        }
    }
    TRY(reset_coding(&choice->challenger, 1));
    const atomic_bool *stopping = choice->request->stopping;
    return codebook_train(choice->challenger.codebook, choice->challenger.encoder,
                          buffer_slice(&choice->bytes), stopping != NULL ? stopping : &never);
}

static sks_status train_challenger(struct choice *choice, uint64_t bytes)
{
    const size_t memory_limit = choice->request->settings->buffer_limit;
    const uint64_t sample_bytes = MIN(bytes / 4, memory_limit != 0 ? memory_limit : UINT64_MAX);
    const size_t blocks = MIN(sample_bytes / PLAIN_BLOCK_SIZE, FULL_TRAINING_BLOCKS);
    TRY(train(choice, QUICK_TRAINING_BLOCKS));
    struct trial hoped;
    TRY(try_challenger(choice, FULL_TRAINING_SCALE, &hoped));
    if (beats_best(choice, &hoped, REPLACEMENT_SHARE)) {
        TRY(train(choice, blocks - MIN(blocks, QUICK_TRAINING_BLOCKS)));
        TRY(promote_if_better(choice, REPLACEMENT_SHARE));
    }
    /* If a known codebook has won, the new ratio keeps it from being challenged again. */
    if (choice->best.codebook != NULL)
        choice->best.codebook->expected_ratio = ratio_of(&choice->best_trial);
    return SKS_OK;
}

static bool knows_any(const struct coding_request *request)
{
    bool known = false;
    for (size_t i = 0; i < request->relatives.count; i++)
        known |= request->relatives.tables[i]->properties.codebook != 0;
    for (size_t i = 0; i < request->stored_count; i++)
        known |= request->stored[i].size > 0;
    return known;
}

static sks_status choose(struct choice *choice)
{
    const struct coding_request *request = choice->request;
    const uint64_t bytes = request->memtable != NULL ? memtable_bytes_with_keys(request->memtable)
                                                     : run_bytes(request->tables);
    const bool may_train = request->may_train && bytes >= TRAINING_BYTES_LEAST;
    if (!may_code(request->settings, request->table_size) || (!may_train && !knows_any(request)))
        return SKS_OK;
    TRY(block_sampler_draw(&choice->sampler, TEST_BLOCKS, &choice->test_blocks));
    if (choice->test_blocks.size == 0)
        return SKS_OK;
    struct numbers identities = {0};
    const sks_status status = try_all_known(choice, &identities);
    ARRAY_FREE(&identities);
    TRY(status);
    if (may_train && !best_still_fits(choice))
        TRY(train_challenger(choice, bytes));
    if (choice->best.codebook == NULL)
        return SKS_OK;
    TRY(codebook_store(choice->best.codebook, NULL, &choice->bytes));
    if (!pays(choice->bytes.size, choice->best.gain, request->table_size))
        coding_free(&choice->best);
    return SKS_OK;
}

sks_status coding_choose(struct coding *coding, const struct coding_request *request)
{
    struct choice choice = {request,
                            .sampler = {.memtable = request->memtable, .tables = request->tables}};
    const sks_status status = choose(&choice);
    if (status != SKS_OK)
        coding_free(&choice.best);
    coding_free(coding);
    *coding = choice.best;
    coding_free(&choice.challenger);
    block_sampler_free(&choice.sampler);
    sks_buffer_free(&choice.test_blocks);
    sks_buffer_free(&choice.training_blocks);
    sks_buffer_free(&choice.bytes);
    return status;
}
