/* import-leveldb and export-leveldb, which are built only with the `leveldb` feature. */
#ifndef CLI_COMMANDS_LEVELDB_TRANSFER_H
#define CLI_COMMANDS_LEVELDB_TRANSFER_H

#include "arguments.h"

outcome leveldb_import(const arguments *given);
outcome leveldb_export(const arguments *given);

#endif
