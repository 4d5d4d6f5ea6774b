// LevelDB through its C++ API, with Snappy.
#include "leveldb_engine.h"

#include <dlfcn.h>
#include <leveldb/cache.h>
#include <leveldb/filter_policy.h>

namespace bench
{
namespace
{

struct Tuning {
    leveldb::Options options() const
    {
        leveldb::Options opening;
        opening.write_buffer_size = memtable_bytes;
        opening.block_cache = cache.get();
        opening.filter_policy = filter.get();
        opening.compression = leveldb::kSnappyCompression;
        return opening;
    }

    std::unique_ptr<leveldb::Cache> cache{leveldb::NewLRUCache(cache_bytes)};
    std::unique_ptr<const leveldb::FilterPolicy> filter{leveldb::NewBloomFilterPolicy(bloom_bits)};
};

// Tuning is the first base class, so that it outlives the database.
class LevelDb final : private Tuning, public LevelDbEngine
{
  public:
    explicit LevelDb(const EngineOptions &options)
        : LevelDbEngine(options, Tuning::options(),
                        std::to_string(leveldb::kMajorVersion) + "." +
                            std::to_string(leveldb::kMinorVersion))
    {
    }
};

} // namespace

std::unique_ptr<Engine> open_leveldb(const EngineOptions &options)
{
    if (dlsym(RTLD_DEFAULT, "skipstone_drop_in") != nullptr)
        throw std::runtime_error("the drop-in has taken LevelDB's place; unset LD_LIBRARY_PATH");
    return std::make_unique<LevelDb>(options);
}

} // namespace bench
