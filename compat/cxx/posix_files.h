// The files, locks and loggers of the default Env. Only programs use them; the engine does its own
// I/O.
#pragma once

#include <leveldb/env.h>

namespace drop_in
{

// The failure in `errno`, as LevelDB reports it.
leveldb::Status system_failure(const std::string &context);

// Each sets its result to null on failure.
leveldb::Status open_sequential(const std::string &path, leveldb::SequentialFile **file);
leveldb::Status open_random_access(const std::string &path, leveldb::RandomAccessFile **file);
leveldb::Status open_writable(const std::string &path, bool append, leveldb::WritableFile **file);
leveldb::Status open_logger(const std::string &path, leveldb::Logger **logger);

// Deleting the lock releases it.
leveldb::Status lock_file(const std::string &path, leveldb::FileLock **lock);

} // namespace drop_in
