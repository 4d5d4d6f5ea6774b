// The engines that a program offers.
#include "engine.h"

#include <map>
#include <stdexcept>

namespace bench
{

OpenEngine find_engine(const std::string &name)
{
#ifdef CONDA_ROCKSDB
    // This program runs on conda-forge's LZ4, Snappy and libstdc++, which no other engine may use.
    const std::map<std::string, OpenEngine> engines = {{"rocksdb", open_rocksdb}};
#elif defined(DROP_IN)
    // This program links the drop-in, whose symbols have the same names as the real LevelDB's.
    const std::map<std::string, OpenEngine> engines = {{"drop-in", open_drop_in}};
#else
    const std::map<std::string, OpenEngine> engines = {
        {"skipstone", open_skipstone}, {"compat", open_compat}, {"leveldb", open_leveldb},
        {"rocksdb", open_rocksdb},     {"lmdb", open_lmdb},
    };
#endif
    if (engines.contains(name))
        return engines.at(name);
    std::string names;
    for (const auto &engine : engines)
        names += engine.first + ", ";
    throw std::invalid_argument("--engine takes " + names + "not '" + name + "'");
}

} // namespace bench
