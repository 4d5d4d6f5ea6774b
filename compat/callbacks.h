/* Adapts a program's LevelDB comparator and filter policy to sks_comparator and sks_filter. */
#ifndef COMPAT_CALLBACKS_H
#define COMPAT_CALLBACKS_H

#include <skipstone/db.h>

#include "leveldb_api.h"

/* Each result stays valid as long as the argument does. NULL, as an argument or a result, stands
 * for the built-in comparator or filter. */
const sks_comparator *native_order(leveldb_comparator_t *comparator);
const sks_filter *native_filter(leveldb_filterpolicy_t *policy);

/* The name by which LevelDB knows a result of native_order(). */
const char *comparator_name(const sks_comparator *order);

#endif
