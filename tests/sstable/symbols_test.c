/* Codebooks, the encoder and the training, apart from any table. */
#include "tests/support/records.h"

#include "base/os/random.h"
#include "sstable/symbols/codebook_cache.h"
#include "sstable/symbols/training.h"
#include "tests/support/symbols.h"

static struct codebook trained, merged;
static struct encoder encoder;
static struct string_batch batch, plain_batch;
static uint8_t source[64 << 10];

/* Fills the source with records, random bytes, and runs of 0x00 and 0xff, and trains on it. */
static int train_on_source(void **state)
{
    static const atomic_bool never;
    uint64_t random = 1;
    sks_buffer strings = {0};
    for (size_t at = 0, i = 0; at + RECORD_SIZE <= sizeof source; at += RECORD_SIZE, i++) {
        slice_copy(source + at, record_of(i, 0));
        for (size_t left = random_next(&random) % 40; left > 0; left--)
            source[at + left] = i % 3 == 0 ? 0 : i % 3 == 1 ? 0xff : (uint8_t)random_next(&random);
        OK(append_sized(&strings, slice_of(source + at, RECORD_SIZE)));
    }
    OK(codebook_train(&trained, &encoder, buffer_slice(&strings), &never));
    sks_buffer_free(&strings);
    return 0;
}

static void add_from_source(size_t size, uint64_t *random)
{
    string_batch_add(&batch, slice_of(source + random_next(random) % (sizeof source - size), size));
}

/* Both encoders must give the same codes, and each string must decode by itself. */
static void expect_round_trip(const struct encoder *with)
{
    enum { MARGIN = 2 };
    static uint8_t packed[MARGIN + 2 * BATCH_BYTES_MAX];
    static uint8_t decoded[BATCH_BYTES_MAX + SYMBOL_SIZE_MAX];
    static bool used[CODES];
    plain_batch = batch;
    encoder_encode(with, &batch);
    encoder_encode_plain(with, &plain_batch);
    const size_t codes = batch.first_code[batch.count];
    assert_memory_equal(batch.first_code, plain_batch.first_code, 2 * (batch.count + 1));
    assert_memory_equal(batch.codes, plain_batch.codes, 2 * codes);
    assert_ptr_equal(codes_pack(packed + MARGIN, batch.codes, codes, used),
                     packed + MARGIN + codes_packed_size(codes));
    for (size_t i = 0; i < batch.count; i++) {
        const size_t first = batch.first_code[i];
        const uint8_t *end = codebook_decode(with->codebook, packed + MARGIN, first,
                                             batch.first_code[i + 1] - first, decoded, NULL);
        EXPECT(same(slice_of(decoded, (size_t)(end - decoded)),
                    slice_of(batch.bytes + batch.starts[i],
                             (size_t)(batch.starts[i + 1] - batch.starts[i]))),
               "string %zu of %zu decodes wrongly", i, batch.count);
    }
}

static void every_byte_can_be_coded_without_a_symbol(void **state)
{
    string_batch_clear(&batch);
    for (unsigned byte = 0; byte < 256; byte++)
        string_batch_add(&batch, slice_of((uint8_t[]){(uint8_t)byte, 0, (uint8_t)~byte}, 3));
    expect_round_trip(&encoder);
    expect_round_trip(encoder_for_text(""));
    assert_int_equal(batch.first_code[batch.count], 3 * 256);
}

static void empty_strings_have_no_codes(void **state)
{
    static const size_t counts[] = {1, 2, 31, 32, 33, BATCH_STRINGS_MAX};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++) {
        for (string_batch_clear(&batch); batch.count < counts[i];)
            string_batch_add(&batch, sks_text(""));
        expect_round_trip(&encoder);
        assert_int_equal(batch.first_code[batch.count], 0);
    }
}

/* Symbols are padded with zeros, so a run of zeros is the easiest to match too far. */
static void a_symbol_never_reaches_into_the_next_string(void **state)
{
    static const uint8_t zeros[3 * SYMBOL_SIZE_MAX];
    string_batch_clear(&batch);
    for (size_t cut = 0; cut <= sizeof zeros; cut++) {
        const sks_slice record = record_of(cut, 0);
        string_batch_add(&batch, slice_of(record.data, cut));
        string_batch_add(&batch, slice_after(record, cut));
        string_batch_add(&batch, slice_of(zeros, cut));
        string_batch_add(&batch, slice_of(zeros, sizeof zeros - cut));
    }
    expect_round_trip(&encoder);
}

static void strings_round_trip_however_they_divide_among_lanes(void **state)
{
    static const size_t limits[] = {2, 20, 300, 3000};
    uint64_t random = 2;
    for (size_t count = 1; count <= 70; count++) {
        for (size_t i = 0; i < sizeof limits / sizeof *limits; i++) {
            string_batch_clear(&batch);
            while (batch.count < count && string_batch_has_room(&batch, 1, limits[i]))
                add_from_source(random_next(&random) % limits[i], &random);
            expect_round_trip(&encoder);
        }
    }
}

static void a_full_batch_round_trips(void **state)
{
    uint64_t random = 3;
    for (size_t count = 1; count <= BATCH_STRINGS_MAX; count *= 2) {
        for (string_batch_clear(&batch); batch.count < count;)
            add_from_source(BATCH_BYTES_MAX / count, &random);
        assert_false(string_batch_has_room(&batch, 0, 1));
        expect_round_trip(&encoder);
        expect_round_trip(encoder_for_text("")); /* This gives the most codes. */
    }
}

static void training_finds_symbols_that_suit_other_records(void **state)
{
    for (string_batch_clear(&batch); batch.count < 100;)
        string_batch_add(&batch, record_of(RECORDS + batch.count, 0));
    expect_round_trip(&encoder);
    assert_in_range(batch.first_code[batch.count], 1, 100 * RECORD_SIZE / 4);
}

static void training_ends_when_it_is_told_to_stop(void **state)
{
    static const atomic_bool stopping = true;
    static struct encoder abandoned;
    EXPECT_STATUS(codebook_train(&merged, &abandoned, sks_text("\4text"), &stopping), SKS_CLOSED);
}

/* Stores every third symbol, starting with the one at `part`. */
static sks_slice store_part(sks_buffer *stored, size_t part)
{
    static bool used[CODES];
    for (size_t code = 0; code < CODES; code++)
        used[code] = code % 3 == part;
    OK(codebook_store(&trained, used, stored));
    return buffer_slice(stored);
}

static void partial_codebooks_hold_only_their_symbols_and_merge_into_the_whole(void **state)
{
    sks_buffer stored = {0};
    codebook_reset(&merged, trained.identity);
    for (size_t part = 0; part < 3; part++) {
        assert_int_equal(codebook_identity(store_part(&stored, part)), trained.identity);
        OK(buffer_append(&stored, "\0\0\0", 3)); /* The first copy may be padded. */
        for (int repeat = 0; repeat < 2; repeat++)
            assert_true(codebook_merge(&merged, buffer_slice(&stored)));
        for (size_t code = BYTE_CODES; code < CODES; code++)
            assert_int_equal(merged.sizes[code], code % 3 <= part ? trained.sizes[code] : 0);
    }
    assert_memory_equal(merged.symbols, trained.symbols, sizeof merged.symbols);
    sks_buffer_free(&stored);
}

static void a_merge_refuses_malformed_or_contradicting_symbols(void **state)
{
#define STORED(identity, symbols)                                                                  \
    slice_of(identity "\0\0\0\0\0\0\0\1" symbols, 9 + sizeof(symbols) - 1)
    codebook_reset(&merged, 7);
    assert_true(codebook_merge(&merged, STORED("\7", "\2ab")));
    assert_false(codebook_merge(&merged, STORED("\6", "\2ab")));
    assert_false(codebook_merge(&merged, STORED("\7", "\2ax")));
    assert_false(codebook_merge(&merged, STORED("\7", "\3abc")));
    assert_false(codebook_merge(&merged, STORED("\7", "\2ab\3x")));
    assert_false(codebook_merge(&merged, STORED("\7", "\2ab\21seventeen bytes..")));
    assert_false(codebook_merge(&merged, sks_text("\7")));
    static uint8_t too_many[9 + CODES - BYTE_CODES + 2] = {7};
    too_many[sizeof too_many - 2] = 1;
    assert_false(codebook_merge(&merged, slice_of(too_many, sizeof too_many)));
    assert_true(
        same(slice_of(merged.symbols[BYTE_CODES], merged.sizes[BYTE_CODES]), sks_text("ab")));
}

static void tables_share_one_cached_codebook_until_the_last_releases_it(void **state)
{
    struct memory_account account = {0};
    struct codebook_cache cache;
    const struct codebook *shared[3];
    sks_buffer stored = {0};
    codebook_cache_init(&cache, &account);
    for (size_t part = 0; part < 3; part++) {
        OK(codebook_cache_acquire(&cache, store_part(&stored, part), &shared[part]));
        assert_ptr_equal(shared[part], shared[0]);
    }
    assert_memory_equal(shared[0]->symbols, trained.symbols, sizeof trained.symbols);
    for (size_t part = 0; part < 3; part++) {
        assert_int_equal(memory_account_held(&account, MEMORY_INDEXES), sizeof trained);
        codebook_cache_release(&cache, shared[part]);
    }
    assert_false(codebook_cache_has(&cache, trained.identity));
    assert_int_equal(memory_account_held(&account, MEMORY_INDEXES), 0);
    codebook_cache_free(&cache);
    sks_buffer_free(&stored);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_byte_can_be_coded_without_a_symbol),
        cmocka_unit_test(empty_strings_have_no_codes),
        cmocka_unit_test(a_symbol_never_reaches_into_the_next_string),
        cmocka_unit_test(strings_round_trip_however_they_divide_among_lanes),
        cmocka_unit_test(a_full_batch_round_trips),
        cmocka_unit_test(training_finds_symbols_that_suit_other_records),
        cmocka_unit_test(training_ends_when_it_is_told_to_stop),
        cmocka_unit_test(partial_codebooks_hold_only_their_symbols_and_merge_into_the_whole),
        cmocka_unit_test(a_merge_refuses_malformed_or_contradicting_symbols),
        cmocka_unit_test(tables_share_one_cached_codebook_until_the_last_releases_it),
    };
    return cmocka_run_group_tests(tests, train_on_source, NULL);
}
