/* The input is table 1. */
#include "base/hash.h"
#include "repair/salvage.h"
#include "sstable/estimate.h"
#include "sstable/table_blocks.h"
#include "sstable/table_filter.h"
#include "sstable/verify.h"
#include "tests/fuzz/files.h"
#include "tests/fuzz/old_tables.h"
#include "tests/fuzz/value_tables.h"
#include "tests/support/symbols.h"

enum { BASE = 2 };

enum values {
    VALUES_FEW,    /* The first keys have revisions of every kind, and the rest an empty value. */
    VALUES_NARROW, /* They make a narrow coded block with every form. */
    VALUES_WIDE,   /* They make a wide one. */
    VALUES_LARGE,  /* Each fills a block, so that few keys make an index of two levels. */
};

struct shape {
    const char *order_name;
    unsigned keys; /* with none, it is a range table */
    bool compress, has_codebook;
    enum values values;
};

/* It hardly repeats itself, so a codebook of its pieces does better on it than LZ4. */
static const char prose[] = "key100 value value value old; a flat stone, thrown low and with some "
                            "spin, will bounce across calm water many times before it sinks. Each "
                            "hop is shorter than the last, until only ripples mark where it went.";

/* An entry with the base sequence has form 0, a later one form 1, and one without symbols form 2.
 */
static struct revision coded_revision(unsigned number, bool is_wide)
{
    static uint8_t noise[70];
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (uint8_t)(128 + i * 37 % 127);
    return (struct revision){.sequence = number % 2 == 0 ? BASE : 9,
                             .value = number == 3 ? slice_of(noise, is_wide ? sizeof noise : 12)
                                                  : slice_of(prose + 16 * (size_t)number, 48)};
}

static struct revision large_revision(unsigned number)
{
    static const uint8_t zeros[4096];
    return (struct revision){.sequence = number < 64 ? 9 : BASE + number % 8,
                             .value = slice_of(zeros, sizeof zeros)};
}

static void add_key(struct table_writer *writer, unsigned number, enum values values)
{
    if (values != VALUES_FEW) {
        const struct revision revision = values == VALUES_LARGE
                                             ? large_revision(number)
                                             : coded_revision(number, values == VALUES_WIDE);
        OK(table_writer_add(writer, text("key%u", 100 + number), &revision, 1));
        return;
    }
    const struct revision revisions[] = {
        {.sequence = 9, .value = sks_text(number < 4 ? "value value value value" : "")},
        {.sequence = 7, .is_tombstone = true},
        {.sequence = 5, .expiry_ms = UINT64_C(1800000000000), .value = sks_text("old")},
    };
    const size_t first = number < 4 ? number % 3 : 0;
    OK(table_writer_add(writer, text("key%u", 100 + number), revisions + first,
                        number < 4 ? 3 - first : 1));
}

static void make_seed(struct shape shape, sks_buffer *seed)
{
    struct directory directory;
    struct table_writer *writer;
    enter_empty_database(&directory, sks_text(shape.order_name));
    directory.settings.compress = shape.compress;
    const bool reversed = !order_is_bytewise(&directory.settings.order);
    const struct table_options options = {.base = BASE,
                                          .ranges_applied = 1,
                                          .has_old_readers = true,
                                          .compression.encoder =
                                              shape.has_codebook ? encoder_for_text(prose) : NULL};
    OK(table_writer_create(scratch_folder(), "db/seed", 1, &directory.settings, &options, &writer));
    for (unsigned i = 0; i < shape.keys; i++)
        add_key(writer, reversed ? shape.keys - 1 - i : i, shape.values);
    const struct range_tombstone deletes[] = {{{sks_text("key1"), sks_text("key3")}, 4},
                                              {{sks_text("key2"), {0}}, 6}};
    for (size_t i = 0; shape.keys == 0 && i < 2; i++)
        OK(table_writer_add_range(writer, &deletes[i]));
    struct file file;
    OK(table_writer_finish(writer, sks_text("\5\6"), &file));
    file_close(&file);
    table_writer_destroy(writer);
    append_file(seed, scratch("db/seed"));
    directory_free(&directory);
}

static void make_seeds(seed_taker *take, void *context)
{
    const struct shape shapes[] = {
        {"bytewise", 0, false, false, VALUES_FEW},
        {"bytewise", 4, false, false, VALUES_FEW},
        {"bytewise", 4, true, false, VALUES_FEW},
        {"bytewise", 100, false, false, VALUES_FEW},
        {"bytewise", 850, true, false, VALUES_FEW},
        {reversed_order.name, 52, false, false, VALUES_FEW},
        {"bytewise", 60, true, true, VALUES_FEW},
        {"bytewise", 10, true, true, VALUES_NARROW},
        {"bytewise", 10, true, true, VALUES_WIDE},
        {reversed_order.name, 10, true, true, VALUES_NARROW},
        {"bytewise", 70, true, false, VALUES_LARGE},
    };
    for (size_t i = 0; i < sizeof shapes / sizeof *shapes; i++) {
        sks_buffer seed = {0};
        make_seed(shapes[i], &seed);
        take(context, buffer_slice(&seed));
        sks_buffer_free(&seed);
    }
    const struct old_shape old_shapes[] = {{1, .blocks = 3},
                                           {2, .blocks = 3},
                                           {2, 3, .has_dictionary = true},
                                           {2, 66, .has_dictionary = true}};
    for (size_t i = 0; i < sizeof old_shapes / sizeof *old_shapes; i++) {
        sks_buffer seed = {0};
        make_old_table(old_shapes[i], &seed);
        take(context, buffer_slice(&seed));
        sks_buffer_free(&seed);
    }
    take(context, sample_table_pair().keys);
    take(context, sample_table_pair().values);
}

static void expect_answer(sks_status status, bool sound)
{
    EXPECT(status == SKS_OK || status == SKS_NOT_FOUND || (status == SKS_CORRUPT && !sound),
           "%s: %s", sks_status_name(status), sks_error_message());
}

static sks_status get(struct table *table, sks_slice key)
{
    if (run_find((struct run){&table, 1}, key) == NULL)
        return SKS_NOT_FOUND;
    TRY(table_load_filter(table));
    TRY(table_load_index(table));
    if (!table_may_contain(table, key, hash_bytes(key)))
        return SKS_NOT_FOUND;
    struct table_scratch scratch = {0};
    struct revision revision;
    sks_slice revisions;
    struct block_location location;
    sks_status status = table_find_block(table, table_locate(table, key), key, &scratch, &location);
    if (status == SKS_OK)
        status = table_find_in_block(table, location, key, &scratch, &revisions);
    if (status == SKS_OK)
        status = revision_find(&revisions, table->base, UINT64_MAX, &revision);
    table_scratch_free(&scratch);
    return status;
}

/* Walks every revision, gets some of the keys, and destroys the cursor. */
static void walk(struct table *table, struct cursor *cursor, bool backward, bool sound)
{
    EXPECT(cursor != NULL, "out of memory");
    uint64_t keys = 0;
    sks_status status = cursor->type->seek(cursor, backward ? SKS_LE : SKS_GE, NULL);
    for (; status == SKS_OK; status = cursor->type->step(cursor, backward)) {
        if (keys++ % 16 == 0) {
            const sks_status got = get(table, cursor->key);
            expect_answer(got, sound);
            EXPECT(!sound || got == SKS_OK, "a get misses a key of a sound table");
        }
        while ((status = cursor->type->older(cursor)) == SKS_OK)
            continue;
        expect_answer(status, sound);
    }
    expect_answer(status, sound);
    EXPECT(!sound || keys == table->properties.keys, "a walk misses keys of a sound table");
    cursor->type->destroy(cursor);
}

static void search_stored_index(struct table *table, sks_slice key, bool sound)
{
    if (run_find((struct run){&table, 1}, key) == NULL)
        return;
    struct table_scratch scratch = {0};
    struct block_location location;
    struct preceding preceding = {0};
    const sks_status status =
        table_search_stored_index(table, key, &scratch, &location, &preceding);
    expect_answer(status, sound);
    EXPECT(!sound || (status == SKS_OK && preceding.keys <= table->properties.keys),
           "the stored index of a sound table misplaces a key");
    table_scratch_free(&scratch);
}

static void estimate(struct table *table, struct range range, bool sound)
{
    struct table_scratch scratch = {0};
    for (int is_exact = 0; is_exact < 2; is_exact++) {
        struct table_share share = {0};
        const sks_status status = table_estimate(table, &range, is_exact, &scratch, &share);
        expect_answer(status, sound);
        EXPECT(status != SKS_OK ||
                   (share.keys >= 0 && share.keys <= 1 && share.bytes >= 0 && share.bytes <= 1),
               "a range holds %g of a table's keys and %g of its bytes", share.keys, share.bytes);
    }
    table_scratch_free(&scratch);
}

static void read_keys(struct table *table, bool sound)
{
    const sks_slice keys[] = {table->properties.first, sks_text("key102"), sks_text("key148"),
                              table->properties.last};
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        search_stored_index(table, keys[i], sound);
        estimate(table, (struct range){.from = keys[i]}, sound);
        estimate(table, (struct range){keys[0], keys[i]}, sound);
    }
    const struct run run = {&table, 1};
    walk(table, run_cursor(run, UINT64_MAX), false, sound);
    walk(table, run_cursor(run, UINT64_MAX), true, sound);
    walk(table, run_stream(run, false), false, sound);
    struct cursor *cursor = run_cursor(run, 6);
    EXPECT(cursor != NULL, "out of memory");
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        expect_answer(get(table, keys[i]), sound);
        for (sks_relation relation = SKS_LT; relation <= SKS_GT; relation++)
            expect_answer(cursor->type->seek(cursor, relation, &keys[i]), sound);
    }
    cursor->type->destroy(cursor);
}

static void read_table(struct table *table, bool sound)
{
    if (table->properties.holds_values) {
        read_values(table, sound);
        return;
    }
    read_keys(table, sound);
    read_reference_lists(table, sound);
}

static void note_fault(void *sound, sks_status status)
{
    *(bool *)sound = false;
}

static void salvage(struct directory *directory)
{
    struct run_writer output = {.directory = directory};
    struct tombstone_store salvaged_ranges = {0};
    struct damage_report damage_report = {.directory = directory};
    const sks_status status = salvage_table(1, &output, &salvaged_ranges, &damage_report);
    EXPECT(status == SKS_OK || status == SKS_UNSUPPORTED, "%s", sks_error_message());
    for (size_t i = 0; i < run_writer_tables(&output).count; i++) {
        bool sound = true;
        OK(table_verify(run_writer_tables(&output).tables[i], note_fault, &sound, NULL));
        EXPECT(sound, "the salvaged copy is not sound: %s", sks_error_message());
    }
    tombstone_store_free(&salvaged_ranges);
    run_writer_free(&output);
}

/* Stores the input and opens it, or returns NULL. */
static struct table *store_table(struct directory *directory, sks_slice input)
{
    struct file_path path;
    struct table *table = NULL;
    enter_empty_database(directory, input);
    store_file(folder_path(&directory->folder, "000001.table", &path), input);
    const sks_status status =
        table_open(&directory->folder, "000001.table", 1, &directory->settings, &table);
    if (status != SKS_UNSUPPORTED)
        expect_answer(status, false);
    return table;
}

/* With no room, a table keeps only the root of its index, and neither a filter nor a codebook. */
static void read_without_room(const struct directory *directory, bool sound)
{
    struct memory_account budget = {0};
    struct memory_account account = {.shared = &budget};
    struct table_settings settings = directory->settings;
    settings.account = &account;
    settings.metadata_limit = 1;
    struct table *table;
    OK(table_open(&directory->folder, "000001.table", 1, &settings, &table));
    read_table(table, sound);
    table_release(table);
    for (enum memory_use use = 0; use < MEMORY_USES; use++)
        assert_int_equal(memory_account_held(&budget, use), 0);
}

static bool decode(sks_slice input)
{
    struct directory directory;
    struct table *table = store_table(&directory, input);
    bool sound = table != NULL;
    if (table != NULL) {
        OK(table_verify(table, note_fault, &sound, NULL));
        if (table->properties.keys > 0) {
            read_table(table, sound);
            read_without_room(&directory, sound);
        }
    }
    table_release(table);
    salvage(&directory);
    directory_free(&directory);
    return sound;
}

static void list_table(struct manifest *manifest, const struct table *table)
{
    const uint64_t run = table->properties.holds_values ? VALUE_RUN : table->properties.keys > 0;
    const struct manifest_table entry = {run, table->number, table->size, table->fingerprint, {0}};
    OK(ARRAY_APPEND(&manifest->tables, entry));
    manifest->flushed = MAX(manifest->flushed, table->properties.newest);
}

/* Stores and lists a sound table as table 2, unless the input has asked for another order. */
static void add_partner(struct directory *directory, sks_slice bytes, struct manifest *manifest)
{
    struct table *table = NULL;
    if (!order_is_bytewise(&directory->settings.order))
        return;
    store_file(scratch("db/000002.table"), bytes);
    OK(table_open(&directory->folder, "000002.table", 2, &directory->settings, &table));
    list_table(manifest, table);
    table_release(table);
}

/* A table that does not open is left without a manifest. */
static void install(sks_slice input)
{
    const struct table_pair pair = sample_table_pair();
    struct directory directory;
    struct table *table = store_table(&directory, input);
    if (table != NULL) {
        struct manifest manifest = {0};
        if (table->properties.holds_values)
            add_partner(&directory, pair.keys, &manifest);
        list_table(&manifest, table);
        if (table->properties.reference_lists.size > 0)
            add_partner(&directory, pair.values, &manifest);
        store_manifest(&directory, &manifest);
    }
    table_release(table);
    directory_free(&directory);
}

const struct target table_target = {"table", make_seeds, decode, install};
