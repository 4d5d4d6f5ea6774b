/* A small value table and the table of keys that refers to it. Each is a seed of the table target,
 * and the partner of any input of the other kind. */
#ifndef TESTS_FUZZ_VALUE_TABLES_H
#define TESTS_FUZZ_VALUE_TABLES_H

#include "sstable/table.h"
#include "tests/fuzz/target.h"

struct table_pair {
    sks_slice keys, values;
};

/* The first call overwrites the scratch database. The bytes last as long as the process. */
struct table_pair sample_table_pair(void);

/* Each reads an open table in every way. Only a table that is not sound may be refused. */
void read_values(struct table *table, bool sound);
void read_reference_lists(const struct table *table, bool sound);

#endif
