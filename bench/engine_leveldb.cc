// LevelDB through its C++ API, with Snappy.
#include "peer_client.h"

#include <leveldb/cache.h>
#include <leveldb/db.h>
#include <leveldb/filter_policy.h>
#include <leveldb/write_batch.h>

namespace bench
{
namespace
{

class LevelDb final : public Engine
{
  public:
    using Database = leveldb::DB;
    using Slice = leveldb::Slice;
    using ReadOptions = leveldb::ReadOptions;
    using WriteOptions = leveldb::WriteOptions;
    using Batch = leveldb::WriteBatch;
    using Iterator = leveldb::Iterator;
    using Value = std::string;

    static leveldb::Status get(Database &db, const ReadOptions &options, Slice key, Value &value)
    {
        return db.Get(options, key, &value);
    }

    explicit LevelDb(const EngineOptions &options) : sync_(options.sync)
    {
        leveldb::Options opening;
        opening.create_if_missing = true;
        opening.write_buffer_size = memtable_bytes;
        opening.block_cache = cache_.get();
        opening.filter_policy = filter_.get();
        opening.compression = leveldb::kSnappyCompression;
        Database *db = nullptr;
        check_status(Database::Open(opening, options.path, &db));
        db_.reset(db);
    }

    std::unique_ptr<Client> client() override
    {
        return std::make_unique<PeerClient<LevelDb>>(*db_, sync_);
    }

    std::string version() const override
    {
        return std::to_string(leveldb::kMajorVersion) + "." +
               std::to_string(leveldb::kMinorVersion);
    }

    void close() override
    {
        db_.reset();
    }

  private:
    bool sync_;
    std::unique_ptr<leveldb::Cache> cache_{leveldb::NewLRUCache(cache_bytes)};
    std::unique_ptr<const leveldb::FilterPolicy> filter_{leveldb::NewBloomFilterPolicy(bloom_bits)};
    std::unique_ptr<Database> db_;
};

} // namespace

std::unique_ptr<Engine> open_leveldb(const EngineOptions &options)
{
    return std::make_unique<LevelDb>(options);
}

} // namespace bench
