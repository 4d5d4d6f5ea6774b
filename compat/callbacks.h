/* A program's comparator and filter policy, as Skipstone's order and filter. */
#ifndef COMPAT_CALLBACKS_H
#define COMPAT_CALLBACKS_H

#include <skipstone/db.h>

#include "leveldb_api.h"

/* Each lasts as long as its argument. NULL, given or returned, stands for the built-in one. */
const sks_comparator *native_order(leveldb_comparator_t *comparator);
const sks_filter *native_filter(leveldb_filterpolicy_t *policy);

/* The name by which LevelDB knows a result of native_order(). */
const char *comparator_name(const sks_comparator *order);

#endif
