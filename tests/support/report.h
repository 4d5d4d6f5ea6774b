/* Keeps what sks_verify() and sks_repair() report about the scratch database. */
#ifndef TESTS_SUPPORT_REPORT_H
#define TESTS_SUPPORT_REPORT_H

#include "tests/support/disk.h"

struct report {
    size_t count;
    struct fault {
        char file[FILE_NAME_SIZE];
        uint64_t offset;
        bool keys_at_risk;
        char first[16], last[16]; /* the range of keys at risk; empty for an open end */
    } faults[16];
};

/* Each also checks the call's status, and that every message names its file. */
struct report verify_database(void);
struct report repair_database(void);

bool report_names(const struct report *report, const char *file);
bool report_has_risk(const struct report *report);
bool report_covers(const struct report *report, sks_slice key);

#endif
