/* A LevelDB directory that must stay byte for byte as it is, although LevelDB rewrites whatever it
 * opens. */
#ifndef CLI_COMMANDS_LEVELDB_SOURCE_H
#define CLI_COMMANDS_LEVELDB_SOURCE_H

#include "terminal/report.h"

/* Refuses a directory that is not LevelDB's, and a `destination` inside it. */
outcome leveldb_source_check(const char *source, const char *destination);

/* Copies the database into the empty directory `copy`. Refuses one that is in use, and keeps its
 * owner from opening it meanwhile. */
outcome leveldb_source_copy(const char *source, const char *copy);

#endif
