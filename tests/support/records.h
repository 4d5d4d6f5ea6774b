/* Text that suits a codebook, and a summary of how a database's tables are coded. */
#ifndef TESTS_SUPPORT_RECORDS_H
#define TESTS_SUPPORT_RECORDS_H

#include "tests/support/workload.h"

/* This many records are enough for a training, and too few for a review of the memtable. */
enum { RECORDS = 8000, RECORD_SIZE = 200 };

/* A record is made of lower-case words that recur throughout the data, but seldom within one block.
 * Each vocabulary has different words. The bytes last until the next call. */
sks_slice record_of(uint64_t number, unsigned vocabulary);

/* Each takes the numbers from `from` up to, but not including, `to`. The keys are from key_of(). */
void put_records(sks_db *db, uint64_t from, uint64_t to, unsigned vocabulary);
void expect_records(sks_db *db, uint64_t from, uint64_t to, unsigned vocabulary);

/* Flushes the even and the odd entries separately, and compacts the two runs into one. */
void put_and_merge(sks_db *db, uint64_t from, uint64_t to,
                   sks_slice (*value_of)(uint64_t number, unsigned variant), unsigned variant);

struct table_summary {
    size_t tables, coded_tables, value_tables;
    uint64_t block_bytes, coded_bytes;
    uint64_t codebook; /* The identity of one of the codebooks, or 0. */
    bool has_several_codebooks;
    size_t loaded_indexes, loaded_filters, loaded_codebooks;
};

struct table_summary summarize_tables(sks_db *db);

#endif
