/* A survey says how much of a table later writes have overwritten or deleted.
 * compaction/dead_data.h makes surveys, and the manifest stores them. */
#ifndef SSTABLE_SURVEY_H
#define SSTABLE_SURVEY_H

#include <stdint.h>

struct survey {
    uint64_t sequence;     /* The survey covers the writes up to this sequence number. */
    uint64_t hidden_bytes; /* The part of table_weight() that those writes hide. */
};

#endif
