#include "tests/support/records.h"

#include "base/os/random.h"
#include "db/handle.h"
#include "sstable/table_filter.h"
#include "sstable/table_index.h"

enum { WORDS = 400, WORD_SIZE_MAX = 12 };

sks_slice record_of(uint64_t number, unsigned vocabulary)
{
    static char bytes[RECORD_SIZE + WORD_SIZE_MAX + 1];
    uint64_t random = number;
    for (size_t size = 0; size < RECORD_SIZE;) {
        uint64_t word = random_next(&random) % WORDS + (uint64_t)vocabulary * WORDS;
        uint64_t letters = random_next(&word);
        for (size_t left = WORD_SIZE_MAX - letters % 5; left > 0; left--, letters /= 26)
            bytes[size++] = (char)('a' + letters % 26);
        bytes[size++] = ' ';
    }
    return slice_of(bytes, RECORD_SIZE);
}

void put_records(sks_db *db, uint64_t from, uint64_t to, unsigned vocabulary)
{
    for (uint64_t i = from; i < to; i++)
        OK(sks_put(db, key_of(i), record_of(i, vocabulary), 0));
}

void expect_records(sks_db *db, uint64_t from, uint64_t to, unsigned vocabulary)
{
    sks_buffer found = {0};
    for (uint64_t i = from; i < to; i++) {
        OK(sks_get(db, key_of(i), &found));
        EXPECT(same(buffer_slice(&found), record_of(i, vocabulary)),
               "record %" PRIu64 " has a wrong value", i);
    }
    sks_buffer_free(&found);
}

void put_and_merge(sks_db *db, uint64_t from, uint64_t to,
                   sks_slice (*value_of)(uint64_t number, unsigned variant), unsigned variant)
{
    for (uint64_t parity = 0; parity < 2; parity++) {
        for (uint64_t i = from + parity; i < to; i += 2)
            OK(sks_put(db, key_of(i), value_of(i, variant), 0));
        OK(sks_flush(db));
    }
    OK(sks_compact(db, NULL));
}

struct table_summary summarize_tables(sks_db *db)
{
    struct version *version = superversions_retain_version(&db->engine->store.superversions);
    struct table_summary summary = {.tables = version->all.count,
                                    .value_tables = version->values.count};
    for (size_t i = 0; i < version->all.count; i++) {
        const struct table *table = version->all.tables[i];
        const struct properties *properties = &table->properties;
        summary.block_bytes += properties->index_offset - properties->data_offset;
        summary.coded_bytes += properties->coded_bytes;
        summary.coded_tables += properties->coded_bytes > 0;
        summary.loaded_indexes += table_index_is_loaded(table);
        summary.loaded_filters += table_filter_is_loaded(table);
        summary.loaded_codebooks += table->codebook != NULL;
        if (summary.codebook == 0)
            summary.codebook = properties->codebook;
        summary.has_several_codebooks |=
            properties->codebook != 0 && properties->codebook != summary.codebook;
    }
    version_release(version);
    return summary;
}
