/* The one fact that an import reads from LevelDB's manifest by itself. LevelDB replays the logs
 * that it finds, and does not notice that one is missing, or that the manifest has lost its end and
 * names a log that was removed long ago. */
#ifndef COMPAT_REAL_MANIFEST_H
#define COMPAT_REAL_MANIFEST_H

#include <stdint.h>

#include "dir.h"

/* The number of the oldest log that the current manifest needs. It is 0 if the manifest names none
 * or cannot be read, which LevelDB will then report. No checksum is verified. */
uint64_t manifest_log_number(const struct dir *source);

#endif
