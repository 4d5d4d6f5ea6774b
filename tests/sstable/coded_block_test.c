/* A coded block gives the same answers as the plain block that it was made from. */
#include "tests/support/workload.h"

#include "sstable/block/coded.h"
#include "sstable/block/plain.h"
#include "sstable/block/reader.h"
#include "tests/support/symbols.h"

enum { BASE = 100 };

#define SENTENCE "the quick brown fox jumps over the lazy dog aaaaaaaab abababab"

/* One block in both encodings. */
static struct pair {
    struct order order;
    struct block_decoder decoder;
    const struct encoder *encoder;
    sks_buffer plain_bytes, coded_bytes, last_key;
    struct frame plain, coded;
    struct block from_plain, from_coded;
    bool used[CODES];
} pair;

static int set_up(void **state)
{
    pair = (struct pair){.order.hashable = true, .encoder = encoder_for_text(SENTENCE)};
    pair.decoder.codebook = pair.encoder->codebook;
    return 0;
}

static int tear_down(void **state)
{
    sks_buffer_free(&pair.plain_bytes);
    sks_buffer_free(&pair.coded_bytes);
    sks_buffer_free(&pair.last_key);
    block_free(&pair.from_plain);
    block_free(&pair.from_coded);
    return 0;
}

static void clear(void)
{
    pair.plain_bytes.size = pair.last_key.size = 0;
}

static void add_revisions(sks_slice key, const struct revision *revisions, size_t count)
{
    OK(plain_block_append(&pair.plain_bytes, key, slice_shared(key, buffer_slice(&pair.last_key)),
                          revisions, count, BASE));
    OK(buffer_assign(&pair.last_key, key));
}

static void add(sks_slice key, sks_slice value)
{
    add_revisions(key, &(struct revision){.sequence = BASE, .value = value}, 1);
}

/* Searches both encodings, which must agree. The revisions are empty if the key is absent. */
static sks_slice find(sks_slice key)
{
    sks_slice expected = {0};
    sks_slice found = {0};
    const sks_status status =
        block_find(&pair.plain, &pair.decoder, &pair.order, key, &pair.from_plain, &expected);
    assert_true(status == SKS_OK || status == SKS_NOT_FOUND);
    EXPECT_STATUS(
        block_find(&pair.coded, &pair.decoder, &pair.order, key, &pair.from_coded, &found), status);
    assert_true(status != SKS_OK || same(found, expected));
    return status == SKS_OK ? found : sks_text("");
}

static void expect_same_entry(size_t index)
{
    struct revision plain = {0};
    struct revision coded = {0};
    sks_slice older_plain = {0};
    sks_slice older_coded = {0};
    assert_true(same(block_key(&pair.from_plain, index), block_key(&pair.from_coded, index)));
    assert_true(block_newest(&pair.from_plain, index, BASE, &plain, &older_plain));
    assert_true(block_newest(&pair.from_coded, index, BASE, &coded, &older_coded));
    assert_true(plain.sequence == coded.sequence && plain.expiry_ms == coded.expiry_ms &&
                plain.is_tombstone == coded.is_tombstone && same(plain.value, coded.value));
    assert_int_equal(older_plain.size, older_coded.size);
    assert_true(older_plain.size == 0 || same(older_plain, older_coded));
}

/* Codes the block, and checks that both encodings decode to the same entries. */
static void finish(void)
{
    static struct string_batch batch;
    struct gathered_block gathered;
    pair.plain = (struct frame){SECTION_PLAIN_BLOCK, .body = buffer_slice(&pair.plain_bytes)};
    string_batch_clear(&batch);
    string_batch_add(&batch, sks_text("a string of an earlier block"));
    assert_true(coded_block_fits(&batch, pair.plain.body));
    coded_block_gather(&gathered, &batch, pair.plain.body);
    encoder_encode(pair.encoder, &batch);
    const size_t size = coded_block_size(&gathered, &batch);
    pair.coded_bytes.size = 0;
    pair.coded.first = SECTION_CODED_BLOCK;
    OK(coded_block_store(&gathered, &batch, pair.used, &pair.coded_bytes, &pair.coded.second));
    pair.coded.body = buffer_slice(&pair.coded_bytes);
    assert_int_equal(pair.coded.body.size, size);
    OK(block_verify(&pair.from_plain, &pair.plain, &pair.decoder, &pair.order, NULL, BASE));
    OK(block_verify(&pair.from_coded, &pair.coded, &pair.decoder, &pair.order, NULL, BASE));
    assert_int_equal(pair.from_coded.count, pair.from_plain.count);
    for (size_t i = 0; i < pair.from_plain.count; i++)
        expect_same_entry(i);
}

static bool is_wide(void)
{
    return pair.coded.second % 2 != 0;
}

static enum value_form form_of(size_t index)
{
    return slice_bytes(pair.coded.body)[(pair.coded.second / 2 * 2 + index) << is_wide()] % 4;
}

static void expect_found(sks_slice key, sks_slice value)
{
    sks_slice revisions = find(key);
    struct revision revision = {0};
    assert_true(revisions.size > 0 && revision_parse(&revisions, BASE, &revision));
    assert_true(same(revision.value, value));
}

static void a_search_agrees_with_the_plain_block_for_every_subset_of_keys(void **state)
{
    static const sks_slice keys[] = {{"", 0},         {"\0", 1},           {"a", 1},
                                     {"a\0", 2},      {"aaaaaaaa", 8},     {"aaaaaaaab", 9},
                                     {"abababab", 8}, {"abababab\xff", 9}, {"the quick", 9},
                                     {SENTENCE, 30},  {SENTENCE, 31},      {"\xff\xff", 2}};
    enum { KEYS = sizeof keys / sizeof *keys };
    for (unsigned subset = 1; subset < 1U << KEYS; subset++) {
        clear();
        for (size_t i = 0; i < KEYS; i++)
            if ((subset >> i & 1) != 0)
                add(keys[i], slice_of(SENTENCE, 3 * i));
        finish();
        for (size_t i = 0; i < KEYS; i++)
            assert_int_equal(find(keys[i]).size, (subset >> i & 1) * (1 + 3 * i));
    }
}

static void a_block_holds_any_number_of_keys_up_to_the_limit(void **state)
{
    for (size_t count = 1; count <= BLOCK_KEYS_MAX; count++) {
        clear();
        for (size_t i = 0; i < count; i++)
            add(key_of(2 * i + 1), slice_of(SENTENCE, i));
        finish();
        for (size_t i = 0; i <= 2 * count; i++)
            assert_int_equal(find(key_of(i)).size, i % 2 * (1 + i / 2));
    }
}

static void a_value_that_coding_would_enlarge_is_stored_raw(void **state)
{
    sks_buffer bytes = {0};
    for (unsigned raw = 0; raw < 1U << 5; raw++) {
        clear();
        for (size_t i = 0; i < 5; i++)
            add(key_of(i), (raw >> i & 1) != 0 ? noise(&bytes, i, 20 + i) : sks_text(SENTENCE));
        finish();
        for (size_t i = 0; i < 5; i++) {
            const bool is_raw = (raw >> i & 1) != 0;
            assert_int_equal(form_of(i), is_raw ? FORM_RAW_REVISIONS : FORM_CODED_VALUE);
            expect_found(key_of(i), is_raw ? noise(&bytes, i, 20 + i) : sks_text(SENTENCE));
        }
    }
    sks_buffer_free(&bytes);
}

static void a_large_number_in_any_column_makes_the_block_wide(void **state)
{
    static char repeats[CODABLE_BLOCK_MAX - 100];
    static char singles[sizeof repeats];
    memset(repeats, 'a', sizeof repeats);
    memset(singles, '#', sizeof singles);
    for (size_t size = 1; size < sizeof repeats; size += size < 600 ? 1 : 499) {
        const sks_slice codable = slice_of(repeats, size);
        const sks_slice uncodable = slice_of(singles, size);
        const struct {
            sks_slice first_key, second_key, value;
            bool is_wide;
        } cases[] = {
            {codable, slice_of(repeats, size + 1), sks_text("shared"), size > 255},
            {uncodable, sks_text("z"), sks_text("suffix"), size > 255},
            {sks_text("raw"), sks_text("z"), uncodable, size + 1 > 63},
            {sks_text("coded"), sks_text("z"), size > 1000 ? codable : sks_text(SENTENCE),
             size > 1000},
        };
        for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
            clear();
            add(cases[i].first_key, cases[i].value);
            add(cases[i].second_key, sks_text("last"));
            finish();
            EXPECT(is_wide() == cases[i].is_wide, "case %zu has the wrong width at %zu", i, size);
            expect_found(cases[i].first_key, cases[i].value);
            expect_found(cases[i].second_key, sks_text("last"));
        }
    }
}

static void every_revision_of_a_key_is_kept(void **state)
{
    const struct revision revisions[] = {
        {.sequence = BASE + 3000, .is_tombstone = true},
        {.sequence = BASE + 20, .expiry_ms = UINT64_C(1) << 41, .value = sks_text(SENTENCE)},
        {.sequence = BASE + 1, .value = sks_text("")},
        {.sequence = BASE, .value = sks_text("the lazy dog")}};
    for (size_t i = 0; i < 4; i++)
        add_revisions(key_of(i), revisions + i, 4 - i);
    finish();
    assert_int_equal(form_of(0), FORM_CODED_REVISIONS);
    for (size_t i = 0; i < 4; i++) {
        for (size_t age = i; age < 4; age++) {
            sks_slice stored = find(key_of(i));
            struct revision found = {0};
            OK(revision_find(&stored, BASE, revisions[age].sequence, &found));
            assert_true(found.sequence == revisions[age].sequence &&
                        found.is_tombstone == revisions[age].is_tombstone &&
                        found.expiry_ms == revisions[age].expiry_ms &&
                        same(found.value, revisions[age].value));
        }
    }
}

static void a_custom_order_finds_any_spelling_and_keeps_each(void **state)
{
    const struct revision revisions[] = {
        {.sequence = BASE + 1, .value = sks_text(SENTENCE)},
        {.sequence = BASE, .value = sks_text("older"), .spelling = sks_text("brown")}};
    OK(order_init(&pair.order, &caseless_order));
    add(sks_text("a dog"), sks_text("first"));
    add_revisions(sks_text("BROWN"), revisions, 2);
    add(sks_text("brown fox"), sks_text("last"));
    finish();
    assert_true(same(block_key(&pair.from_coded, 1), sks_text("BROWN")));
    expect_found(sks_text("A DOG"), sks_text("first"));
    expect_found(sks_text("Brown Fox"), sks_text("last"));
    assert_int_equal(find(sks_text("brow")).size, 0);
    sks_slice stored = find(sks_text("bRoWn"));
    struct revision found = {0};
    OK(revision_find(&stored, BASE, BASE, &found));
    assert_true(same(found.spelling, sks_text("brown")) && same(found.value, sks_text("older")));
}

static void a_block_needs_exactly_the_symbols_that_it_marks_as_used(void **state)
{
    static struct codebook partial;
    sks_buffer stored = {0};
    add(sks_text("lazy dog"), sks_text("the quick brown fox"));
    /* The symbol in this raw value is encoded, but its code is not stored. */
    add(sks_text("z"), sks_text("0123456789012345678901234567890123456789abababab"));
    finish();
    assert_int_equal(form_of(1), FORM_RAW_REVISIONS);
    OK(codebook_store(pair.decoder.codebook, pair.used, &stored));
    codebook_reset(&partial, pair.decoder.codebook->identity);
    assert_true(codebook_merge(&partial, buffer_slice(&stored)));
    assert_true(coded_block_has_symbols(&pair.coded, &partial));
    for (size_t code = BYTE_CODES; code < CODES; code++) {
        const uint8_t size = partial.sizes[code];
        partial.sizes[code] = 0;
        assert_int_equal(coded_block_has_symbols(&pair.coded, &partial), size == 0);
        partial.sizes[code] = size;
    }
    sks_buffer_free(&stored);
}

static void a_shortened_block_is_refused(void **state)
{
    add(sks_text("dog"), sks_text(SENTENCE));
    add(sks_text("fox"), sks_text("0123456789"));
    finish();
    while (pair.coded.body.size-- > 0)
        EXPECT_STATUS(block_decode(&pair.from_coded, &pair.coded, &pair.decoder), SKS_CORRUPT);
}

#define ON_PAIR(name) cmocka_unit_test_setup_teardown(name, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ON_PAIR(a_search_agrees_with_the_plain_block_for_every_subset_of_keys),
        ON_PAIR(a_block_holds_any_number_of_keys_up_to_the_limit),
        ON_PAIR(a_value_that_coding_would_enlarge_is_stored_raw),
        ON_PAIR(a_large_number_in_any_column_makes_the_block_wide),
        ON_PAIR(every_revision_of_a_key_is_kept),
        ON_PAIR(a_custom_order_finds_any_spelling_and_keeps_each),
        ON_PAIR(a_block_needs_exactly_the_symbols_that_it_marks_as_used),
        ON_PAIR(a_shortened_block_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
