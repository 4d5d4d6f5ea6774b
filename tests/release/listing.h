/* The text in which the fixture's contents are kept: a line of key, value and expiry for each
 * entry, split by tabs, with awkward bytes as \xNN. */
#ifndef TESTS_RELEASE_LISTING_H
#define TESTS_RELEASE_LISTING_H

#include <stdio.h>

#include "skipstone/base.h"

void list_entry(FILE *out, sks_slice key, sks_slice value, uint64_t expiry_ms);

#endif
