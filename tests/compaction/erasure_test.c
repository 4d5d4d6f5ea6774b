/* A compaction of the whole database leaves no piece of a deleted entry in any file. A search of
 * the files' bytes would miss what is coded or compressed, so these tests parse every table. */
#include "tests/support/disk.h"
#include "tests/support/records.h"

#include "sstable/block/reader.h"
#include "sstable/index_tree.h"
#include "sstable/table.h"
#include "sstable/value_table.h"

/* No other key or value has capital letters. */
#define SECRET "QZXJVKWYBGFP"

enum { PIECE_SIZE = 3, TTL_MS = 5000 };

enum place {
    FIRST_CODEBOOK,
    SECOND_CODEBOOK,
    SEPARATORS,
    SAMPLE,
    BOUNDS,
    KEYS,
    VALUES,
    LARGE_VALUES,
    THEIR_KEYS,
    PLACES
};

struct findings {
    size_t pieces[PLACES];
    size_t coded_blocks, files_with_whole_secret;
};

static size_t count_pieces(sks_slice bytes)
{
    size_t count = 0;
    for (size_t at = 0; at + PIECE_SIZE <= bytes.size; at++) {
        const uint8_t *piece = slice_bytes(bytes) + at;
        count += piece[0] >= 'A' && piece[0] <= 'Z' &&
                 memmem(SECRET, strlen(SECRET), piece, PIECE_SIZE) != NULL;
    }
    return count;
}

static size_t search_codebook(sks_slice stored, struct codebook *codebook)
{
    size_t count = 0;
    codebook_reset(codebook, codebook_identity(stored));
    assert_true(codebook_merge(codebook, stored));
    /* Even a symbol of two bytes would be a piece of the secret. */
    for (size_t code = BYTE_CODES; code < CODES; code++)
        for (size_t at = 0; at + 2 <= codebook->sizes[code]; at++)
            count += memmem(SECRET, strlen(SECRET), codebook->symbols[code] + at, 2) != NULL;
    return count;
}

static size_t search_node(const struct frame *frame)
{
    struct stored_node node;
    sks_buffer storage = {0};
    sks_slice contents;
    size_t count = 0;
    OK(section_contents(frame, slice_of(NULL, 0), &storage, &contents));
    assert_true(stored_node_parse(&node, contents));
    for (size_t i = 0; i < node.count; i++)
        count += count_pieces(node.separators[i]);
    sks_buffer_free(&storage);
    return count;
}

static void search_block(const struct frame *frame, const struct codebook *codebook,
                         struct findings *findings)
{
    struct block block = {0};
    OK(block_decode(&block, frame, &(struct block_decoder){.codebook = codebook}));
    for (size_t i = 0; i < block.count; i++) {
        findings->pieces[KEYS] += count_pieces(block_key(&block, i));
        findings->pieces[VALUES] += count_pieces(block.revisions[i]);
    }
    findings->coded_blocks += frame->first == SECTION_CODED_BLOCK;
    block_free(&block);
}

static void search_chunk(const struct frame *frame, struct findings *findings)
{
    static uint8_t expanded[CHUNK_SIZE];
    struct value_chunk chunk;
    assert_true(value_chunk_parse(frame, &chunk) && value_chunk_expand(&chunk, expanded));
    findings->pieces[LARGE_VALUES] += count_pieces(slice_of(expanded, chunk.size));
    findings->pieces[THEIR_KEYS] += count_pieces(chunk.key);
}

static void search_section(const struct frame *frame, size_t *codebooks_seen,
                           struct findings *findings)
{
    static struct codebook codebook;
    struct properties properties;
    if (frame->first == SECTION_CODEBOOK) {
        findings->pieces[(*codebooks_seen)++ == 0 ? FIRST_CODEBOOK : SECOND_CODEBOOK] +=
            search_codebook(frame->body, &codebook);
    } else if (frame_is_block(frame)) {
        search_block(frame, &codebook, findings);
    } else if (frame->first == SECTION_VALUE_CHUNK) {
        search_chunk(frame, findings);
    } else if (frame->first == SECTION_INDEX) {
        findings->pieces[SEPARATORS] += search_node(frame);
    } else if (frame->first == SECTION_PROPERTIES) {
        assert_true(properties_decode(&properties, 1, frame->body));
        findings->pieces[SAMPLE] += count_pieces(properties.sample);
        findings->pieces[BOUNDS] += count_pieces(properties.first) + count_pieces(properties.last);
    } else if (frame->first == SECTION_RANGES) {
        findings->pieces[KEYS] += count_pieces(frame->body);
    } else {
        assert_true(frame->first == SECTION_FILTER || frame->first == SECTION_REFERENCE_LIST ||
                    frame->first == SECTION_FOOTER);
    }
}

/* Every byte after the header must belong to a frame, so nothing can lie between the sections. */
static void search_table(const char *name, sks_slice bytes, struct findings *findings)
{
    struct header header = {.magic = MAGIC_TABLE, .order_name = BYTEWISE_NAME};
    struct frame frame;
    size_t codebooks_seen = 0;
    OK(header_parse(bytes, name, &header));
    for (size_t offset = header.size; offset < bytes.size; offset += frame.size) {
        assert_true(frame_parse(slice_after(bytes, offset),
                                frame_place(strtoull(name, NULL, 10), offset), &frame));
        search_section(&frame, &codebooks_seen, findings);
    }
}

static struct findings search_files(void)
{
    struct findings findings = {0};
    struct image image = image_take();
    for (size_t i = 0; i < image.count; i++) {
        const sks_slice bytes = buffer_slice(&image.files[i].bytes);
        if (strstr(image.files[i].name, ".table") != NULL)
            search_table(image.files[i].name, bytes, &findings);
        findings.files_with_whole_secret +=
            bytes.size > 0 && memmem(bytes.data, bytes.size, SECRET, strlen(SECRET)) != NULL;
    }
    image_free(&image);
    return findings;
}

/* The secret entries come in groups of 40, which are long enough to span blocks. The last key of
 * the database is one of them. */
enum { GROUP = 40, GROUP_PERIOD = 200 };

static bool is_secret(uint64_t number)
{
    return number % GROUP_PERIOD >= GROUP_PERIOD - GROUP;
}

static sks_slice secret_prefix(uint64_t number)
{
    return text("key%08" PRIu64 "/" SECRET, number / GROUP * GROUP);
}

static sks_slice secret_key(uint64_t number)
{
    return text("%s/%" PRIu64, (const char *)secret_prefix(number).data, number);
}

/* One value in each group is large, because only a table of mixed sizes keeps a sample of keys. */
static sks_slice secret_value(uint64_t number)
{
    static char bytes[20000];
    const size_t size = number % GROUP == GROUP / 2 ? sizeof bytes : RECORD_SIZE;
    for (size_t at = 0; at < size; at += RECORD_SIZE) {
        slice_copy((uint8_t *)bytes + at, record_of(number, 0));
        slice_copy((uint8_t *)bytes + at + number % 100, sks_text(" " SECRET " "));
    }
    return slice_of(bytes, size);
}

static sks_db *open_with_secrets(uint64_t ttl_ms)
{
    take_control();
    sks_db *db = open_db(NULL);
    for (uint64_t parity = 0; parity < 2; parity++) {
        for (uint64_t i = parity; i < RECORDS; i += 2) {
            const sks_slice value = secret_value(i);
            if (!is_secret(i))
                put_records(db, i, i + 1, 0);
            else
                OK(ttl_ms != 0 ? sks_put_expiring(db, secret_key(i), value, ttl_ms, 0)
                               : sks_put(db, secret_key(i), value, 0));
        }
        OK(sks_flush(db));
    }
    OK(sks_compact(db, NULL));
    const struct findings findings = search_files();
    for (size_t place = 0; place < PLACES; place++)
        EXPECT(findings.pieces[place] > 0, "the secret never reached place %zu", place);
    return db;
}

static void expect_no_trace(void)
{
    const struct findings findings = search_files();
    for (size_t place = 0; place < PLACES; place++)
        EXPECT(findings.pieces[place] == 0, "%zu pieces of the secret remain in place %zu",
               findings.pieces[place], place);
    assert_int_equal(findings.files_with_whole_secret, 0);
    assert_true(findings.coded_blocks > 0);
}

static void compact_and_expect_no_trace(sks_db *db)
{
    OK(sks_compact(db, NULL));
    expect_no_trace();
    assert_int_equal(count_keys(db), RECORDS - RECORDS / GROUP_PERIOD * GROUP);
    /* The trainer still remembers the secret's symbols, and must not store them again. */
    put_and_merge(db, 0, RECORDS, record_of, 0);
    OK(sks_close(db));
    expect_no_trace();
}

static void delete_secrets(sks_db *db)
{
    for (uint64_t i = 0; i < RECORDS; i++)
        if (is_secret(i))
            OK(sks_delete(db, secret_key(i), 0));
}

static void deleted_entries_leave_no_trace(void **state)
{
    sks_db *db = open_with_secrets(0);
    const uint64_t codebook = summarize_tables(db).codebook;
    delete_secrets(db);
    OK(sks_compact(db, NULL));
    /* The symbols go even though the codebook that was trained on them stays in use. */
    assert_int_equal(summarize_tables(db).codebook, codebook);
    compact_and_expect_no_trace(db);
}

static void entries_deleted_after_a_reopen_leave_no_trace(void **state)
{
    OK(sks_close(open_with_secrets(0)));
    sks_db *db = open_db(NULL);
    delete_secrets(db);
    compact_and_expect_no_trace(db);
}

static void deleted_ranges_leave_no_trace(void **state)
{
    sks_db *db = open_with_secrets(0);
    for (uint64_t i = GROUP_PERIOD - GROUP; i < RECORDS; i += GROUP_PERIOD)
        OK(sks_delete_range(db, &(sks_range){.prefix = secret_prefix(i)}, 0));
    compact_and_expect_no_trace(db);
}

static void expired_entries_leave_no_trace(void **state)
{
    sks_db *db = open_with_secrets(TTL_MS);
    advance_clock(TTL_MS + 1);
    compact_and_expect_no_trace(db);
}

static void entries_leave_no_trace_once_their_snapshot_is_closed(void **state)
{
    sks_db *db = open_with_secrets(0);
    sks_db *snapshot;
    OK(sks_snapshot(db, &snapshot));
    delete_secrets(db);
    OK(sks_compact(db, NULL));
    assert_int_equal(count_keys(snapshot), RECORDS);
    OK(sks_close(snapshot));
    compact_and_expect_no_trace(db);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(deleted_entries_leave_no_trace),
        TEST(entries_deleted_after_a_reopen_leave_no_trace),
        TEST(deleted_ranges_leave_no_trace),
        TEST(expired_entries_leave_no_trace),
        TEST(entries_leave_no_trace_once_their_snapshot_is_closed),
    };
    prefer_memory();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
