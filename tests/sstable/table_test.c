#include "tests/support/support.h"

#include "base/hash.h"
#include "base/os/random.h"
#include "sstable/block/plain.h"
#include "sstable/filter.h"
#include "sstable/run.h"
#include "sstable/table_blocks.h"
#include "sstable/table_filter.h"
#include "sstable/verify.h"
#include "sstable/writer.h"
#include "tests/support/symbols.h"

static struct table_settings settings;
static struct compression compression;

/* Ascending keys whose shared stretches defeat any fixed head. Odd indexes are never stored. */
static sks_slice key_at(int index)
{
    return text(
        "https://host%02d.example.org/a/path/that/never/seems/to/end/%03d/of/the/same/page/%03d",
        index / 9000, index % 9000 / 300, index % 300);
}

static struct table *write_table(uint64_t number, int first, int end)
{
    const char *name = text("%d.table", (int)number).data;
    struct table_writer *writer;
    struct table *table;
    OK(table_writer_create(scratch_folder(), name, number, &settings,
                           &(struct table_options){10, .compression = compression}, &writer));
    for (int i = first; i < end; i += 2) {
        const struct revision revisions[] = {{.sequence = 30, .is_tombstone = true},
                                             {.sequence = 20, .expiry_ms = 5, .value = key_at(i)},
                                             {.sequence = 10, .value = text("%d", i)}};
        OK(table_writer_add(writer, key_at(i), revisions + i % 3, (size_t)(3 - i % 3)));
    }
    struct file file;
    OK(table_writer_finish(writer, slice_of(NULL, 0), &file));
    file_close(&file);
    table_writer_destroy(writer);
    OK(table_open(scratch_folder(), text("%d.table", (int)number).data, number, &settings, &table));
    return table;
}

static void use_settings(bool map, bool compress)
{
    settings =
        (struct table_settings){{.hashable = true}, "bytewise", .compress = compress, .map = map};
    compression = (struct compression){0};
}

static void every_reader_finds_each_revision(void **state)
{
    for (unsigned mode = 0; mode < 6; mode++) {
        use_settings(mode & 1, mode >= 2);
        if (mode >= 4)
            compression.encoder = encoder_for_text(key_at(0).data);
        struct table *table = write_table(mode + 1, 0, 4001);
        struct table_scratch buffers = {0};
        assert_int_equal(table->properties.coded_bytes > 0, mode >= 4);
        OK(table_load_index(table));
        for (int i = 0; i <= 4000; i++) {
            for (uint64_t ceiling = 5; ceiling <= 35; ceiling += 10) {
                struct revision revision = {0};
                const uint64_t expected = i % 2 ? 0 : MIN(ceiling - 5, (uint64_t)(30 - i % 3 * 10));
                sks_slice revisions;
                struct block_location location;
                OK(table_find_block(table, table_locate(table, key_at(i)), key_at(i), &buffers,
                                    &location));
                sks_status status =
                    table_find_in_block(table, location, key_at(i), &buffers, &revisions);
                if (status == SKS_OK)
                    status = revision_find(&revisions, table->base, ceiling, &revision);
                EXPECT_STATUS(status, expected != 0 ? SKS_OK : SKS_NOT_FOUND);
                if (expected != 0)
                    assert_true(revision.sequence == expected &&
                                revision.is_tombstone == (expected == 30) &&
                                revision.expiry_ms == (expected == 20 ? 5 : 0));
                if (expected == 10)
                    assert_true(same(revision.value, text("%d", i)));
            }
        }
        table_scratch_free(&buffers);
        table_release(table);
    }
}

static void tree_of_heads_equals_a_search_of_separators(void **state)
{
    use_settings(true, true);
    struct table *table = write_table(1, 0, 60001);
    OK(table_load_index(table));
    assert_true(table->index.entries.depth >= 3);
    size_t block = 0;
    for (int i = 0; i <= 60000; i++) {
        while (slice_compare(index_separator(&table->index.entries, block), key_at(i)) < 0)
            block++;
        assert_int_equal(index_find(&table->index.entries, &settings.order, key_at(i)), block);
    }
    table_release(table);
}

static int compare_slowly(void *context, sks_slice a, sks_slice b)
{
    return slice_compare(a, b);
}

static void scan_of_a_block_equals_decoding_it(void **state)
{
    static const char *const keys[] = {"",    "a", "aa", "aaa", "aab", "ab",
                                       "abb", "b", "ba", "bab", "bb"};
    enum { COUNT = sizeof keys / sizeof *keys };
    sks_buffer block = {0};
    struct block spelled = {0};
    for (unsigned subset = 1; subset < 1U << COUNT; subset++) {
        block.size = 0;
        sks_slice last = sks_text("");
        for (uint64_t i = 0; i < COUNT; i++) {
            if (subset >> i & 1) {
                const sks_slice key = sks_text(keys[i]);
                OK(plain_block_append(&block, key, slice_shared(last, key),
                                      &(struct revision){.sequence = i}, 1, 0));
                last = key;
            }
        }
        for (size_t i = 0; i < COUNT; i++) {
            sks_slice fast = {0}, plain = {0};
            const sks_status expected = subset >> i & 1 ? SKS_OK : SKS_NOT_FOUND;
            EXPECT_STATUS(block_find(&(struct frame){.body = buffer_slice(&block)},
                                     &(struct block_decoder){0}, &(struct order){0},
                                     sks_text(keys[i]), &spelled, &fast),
                          expected);
            EXPECT_STATUS(block_find(&(struct frame){.body = buffer_slice(&block)},
                                     &(struct block_decoder){0},
                                     &(struct order){.compare = compare_slowly}, sks_text(keys[i]),
                                     &spelled, &plain),
                          expected);
            assert_ptr_equal(fast.data, plain.data);
        }
    }
    sks_buffer_free(&block);
    block_free(&spelled);
}

static void vector_filter_code_equals_the_plain(void **state)
{
    uint64_t random = 1;
    size_t passed = 0;
    for (int round = 0; round < 200; round++) {
        uint8_t plain[FILTER_LINE] = {0};
        uint8_t vector[FILTER_LINE] = {0};
        for (int i = 0; i < 200; i++) {
            const uint64_t hash = random_next(&random);
            passed += filter_plain.test(plain, hash);
            assert_int_equal(filter_fastest()->test(plain, hash), filter_plain.test(plain, hash));
            filter_plain.add(&(sks_buffer){.data = plain, .size = FILTER_LINE}, &hash, 1);
            filter_fastest()->add(&(sks_buffer){.data = vector, .size = FILTER_LINE}, &hash, 1);
            assert_memory_equal(vector, plain, FILTER_LINE);
        }
    }
    assert_in_range(passed, 2000, 20000);
}

static void filter_passes_every_key_and_few_others(void **state)
{
    use_settings(true, true);
    struct table *table = write_table(1, 0, 40000);
    OK(table_load_filter(table));
    int passed[2] = {0};
    for (int i = 0; i < 40000; i++)
        passed[i % 2] += table_may_contain(table, key_at(i), hash_bytes(key_at(i)));
    assert_int_equal(passed[0], 20000);
    assert_in_range(passed[1], 1, 20000 * 15 / 1000);
    table_release(table);
}

static void cursor_seeks_and_steps_across_blocks_and_tables(void **state)
{
    use_settings(true, true);
    struct table *tables[] = {write_table(1, 2, 300), write_table(2, 300, 302),
                              write_table(3, 302, 900)};
    struct cursor *cursor = run_cursor((struct run){tables, 3}, UINT64_MAX);
    EXPECT(cursor != NULL, "no memory");
    for (int i = 0; i <= 900; i++) {
        for (sks_relation relation = SKS_LT; relation <= SKS_GT; relation++) {
            const bool backward = relation_is_backward(relation);
            const int direction = backward ? -1 : 1;
            int at = i + (relation_is_strict(relation) ? direction : 0);
            at = backward ? MIN(at - (at & 1), 898) : MAX(at + (at & 1), 2);
            const sks_slice key = key_at(i);
            sks_status status = cursor->type->seek(cursor, relation, &key);
            for (int steps = 0; steps < 3 && at >= 2 && at <= 898; steps++, at += 2 * direction) {
                OK(status);
                assert_true(same(cursor->key, key_at(at)));
                status = cursor->type->step(cursor, backward);
            }
            EXPECT_STATUS(status, at >= 2 && at <= 898 ? SKS_OK : SKS_NOT_FOUND);
        }
    }
    cursor->type->destroy(cursor);
    for (size_t i = 0; i < 3; i++)
        table_release(tables[i]);
}

static void count_fault(void *count, sks_status status)
{
    ++*(int *)count;
}

static void audit_finds_keys_out_of_order_under_good_checksums(void **state)
{
    use_settings(false, true);
    struct table_writer *writer;
    struct table *table;
    OK(table_writer_create(scratch_folder(), "bad", 1, &settings,
                           &(struct table_options){1, .compression = compression}, &writer));
    for (const char *key = "acb"; *key != '\0'; key++)
        OK(table_writer_add(writer, slice_of(key, 1), &(struct revision){.sequence = 1}, 1));
    struct file file;
    OK(table_writer_finish(writer, slice_of(NULL, 0), &file));
    file_close(&file);
    table_writer_destroy(writer);
    OK(table_open(scratch_folder(), "bad", 1, &settings, &table));
    int faults = 0;
    OK(table_verify(table, count_fault, &faults, NULL));
    assert_int_equal(faults, 1);
    EXPECT_MESSAGE("out of order");
    table_release(table);
}

static void tree_of_minimums_equals_a_walk_over_the_blocks(void **state)
{
    uint64_t random = 3;
    uint64_t oldest[70];
    for (size_t count = 1; count <= 70; count++) {
        struct min_tree tree;
        uint64_t memory[256];
        for (size_t i = 0; i < count; i++)
            oldest[i] = 1 + random_next(&random) % 40;
        assert_in_range(min_tree_memory_size(count), 1, sizeof memory);
        min_tree_build(&tree, memory, oldest, count);
        for (size_t probe = 0; probe < 20 * count; probe++) {
            const bool backward = probe % 2;
            const uint64_t ceiling = probe % 10;
            size_t block = probe / 20;
            while (block < count && oldest[block] > ceiling)
                block += backward ? SIZE_MAX : 1;
            assert_int_equal(min_tree_find(&tree, probe / 20, backward, ceiling),
                             block < count ? block : SIZE_MAX);
        }
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(every_reader_finds_each_revision),
        TEST(tree_of_heads_equals_a_search_of_separators),
        TEST(scan_of_a_block_equals_decoding_it),
        TEST(vector_filter_code_equals_the_plain),
        TEST(filter_passes_every_key_and_few_others),
        TEST(cursor_seeks_and_steps_across_blocks_and_tables),
        TEST(audit_finds_keys_out_of_order_under_good_checksums),
        TEST(tree_of_minimums_equals_a_walk_over_the_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
