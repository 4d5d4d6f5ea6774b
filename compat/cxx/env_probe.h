// Checks whether a program's Env can be bypassed. Skipstone does its own file I/O, which is correct
// only if the Env would have forwarded that I/O unchanged to the default Env. An Env's type does
// not show whether it would. So the check calls the Env on a made-up file name, and the default Env
// records which calls arrive, without touching the disk.
#pragma once

#include <leveldb/env.h>

namespace drop_in
{

// Returns NotSupported, naming the method at fault, unless `env` forwards operations on the files
// in `directory` to the default Env.
leveldb::Status check_env(leveldb::Env *env, const std::string &directory);

// Creates the default Env: a wrapper around `real` that intercepts the calls of check_env().
leveldb::Env *new_watched_env(leveldb::Env *real);

} // namespace drop_in
