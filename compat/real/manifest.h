/* Reads the log number from LevelDB's manifest, so that an import can detect a missing log. LevelDB
 * itself replays whichever logs it finds. It does not notice a missing log, or a truncated manifest
 * that names a log which was deleted long ago. */
#ifndef COMPAT_REAL_MANIFEST_H
#define COMPAT_REAL_MANIFEST_H

#include <stdint.h>

#include "dir.h"

/* The number of the oldest log that the current manifest needs. It is 0 if the manifest names none
 * or cannot be read, which LevelDB will then report. No checksum is verified. */
uint64_t manifest_log_number(const struct dir *source);

#endif
