// Skipstone through LevelDB's C++ API, with the options that a program gets by default.
#include "leveldb_engine.h"

// The drop-in's version. The real LevelDB lacks this symbol, so the program cannot run on the real
// LevelDB by mistake.
extern "C" const char skipstone_drop_in[];

namespace bench
{

std::unique_ptr<Engine> open_drop_in(const EngineOptions &options)
{
    if (options.no_mmap)
        throw std::invalid_argument("LevelDB's API has no way to ask for --no-mmap");
    return std::make_unique<LevelDbEngine>(options, leveldb::Options(), skipstone_drop_in);
}

} // namespace bench
