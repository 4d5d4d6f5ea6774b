// Skipstone reaches its files by itself. That is right only under an Env which would have passed
// them on to the default one untouched, and nothing in an Env's type says whether it would. So it
// is asked to work on a made-up file, while the default Env watches and leaves the disk alone.
#pragma once

#include <leveldb/env.h>

namespace drop_in
{

// NotSupported, with the method's name, unless `env` leaves the files in `directory` to the
// default.
leveldb::Status check_env(leveldb::Env *env, const std::string &directory);

// The default Env: `real` behind the watch.
leveldb::Env *new_watched_env(leveldb::Env *real);

} // namespace drop_in
