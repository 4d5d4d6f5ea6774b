#include "tests/support/forced_coding.h"

#include "base/os/random.h"
#include "compaction/trainer.h"
#include "tests/faults/wrap.h"

enum { WORDS = 200, WORD_SIZE = 8, CODEBOOKS = 2 };

static bool is_forced;
static atomic_uint choices;

void force_coding(bool is_on)
{
    is_forced = is_on;
    choices = 0;
}

static sks_slice spell_word(uint8_t *to, uint64_t word)
{
    store_u64(to, random_next(&word));
    return slice_of(to, WORD_SIZE);
}

void fill_with_symbols(uint8_t *to, size_t size, uint64_t seed)
{
    uint8_t word[WORD_SIZE];
    for (size_t at = 0; at < size; at += WORD_SIZE)
        memcpy(to + at, spell_word(word, random_next(&seed) % WORDS).data,
               MIN(size - at, WORD_SIZE));
}

/* The codebooks give different codes to each word, so a reader that confuses them is found out. */
static sks_status take_next_codebook(struct coding *coding)
{
    const uint64_t identity = 1 + choices++ % CODEBOOKS;
    uint8_t stored[8 + VARINT_MAX + WORDS * (1 + WORD_SIZE)];
    uint8_t word[WORD_SIZE];
    uint8_t *end = store_varint(store_u64(stored, identity), 500);
    for (uint64_t i = 0; i < WORDS; i++)
        end = store_sized(end, spell_word(word, (i + identity) % WORDS));
    coding_free(coding);
    return coding_restore(coding, &(struct table_settings){.compress = true},
                          slice_of(stored, (size_t)(end - stored)), 1, UINT32_MAX);
}

WRAP(sks_status, trainer_choose, struct trainer *, struct coding_request, struct coding *);
WRAP(sks_status, trainer_coding_for_flush, struct trainer *, uint64_t, struct coding *);

sks_status wrap_trainer_choose(struct trainer *trainer, struct coding_request request,
                               struct coding *coding)
{
    return is_forced ? take_next_codebook(coding) : real_trainer_choose(trainer, request, coding);
}

sks_status wrap_trainer_coding_for_flush(struct trainer *trainer, uint64_t table_size,
                                         struct coding *coding)
{
    return is_forced ? take_next_codebook(coding)
                     : real_trainer_coding_for_flush(trainer, table_size, coding);
}
