// RocksDB through its C++ API, with LZ4, which its manual prefers to Snappy.
#include "peer_client.h"

#include <rocksdb/cache.h>
#include <rocksdb/db.h>
#include <rocksdb/filter_policy.h>
#include <rocksdb/table.h>
#include <rocksdb/version.h>

namespace bench
{
namespace
{

#ifdef CONDA_ROCKSDB
constexpr const char *origin = " (conda-forge)";
#else
constexpr const char *origin = " (the system's)";
#endif

constexpr uint64_t min_blob_bytes = 4096;

class RocksDb final : public Engine
{
  public:
    using Database = rocksdb::DB;
    using Slice = rocksdb::Slice;
    using ReadOptions = rocksdb::ReadOptions;
    using WriteOptions = rocksdb::WriteOptions;
    using Batch = rocksdb::WriteBatch;
    using Iterator = rocksdb::Iterator;
    using Value = rocksdb::PinnableSlice;

    static rocksdb::Status get(Database &db, const ReadOptions &options, Slice key, Value &value)
    {
        value.Reset();
        return db.Get(options, db.DefaultColumnFamily(), key, &value);
    }

    explicit RocksDb(const EngineOptions &options) : sync_(options.sync)
    {
        rocksdb::BlockBasedTableOptions tables;
        tables.block_cache = rocksdb::NewLRUCache(cache_bytes);
        tables.filter_policy.reset(rocksdb::NewBloomFilterPolicy(bloom_bits));
        rocksdb::Options opening;
        opening.create_if_missing = true;
        opening.write_buffer_size = memtable_bytes;
        opening.compression = rocksdb::kLZ4Compression;
        opening.table_factory.reset(rocksdb::NewBlockBasedTableFactory(tables));
        if (options.blob_files) {
            opening.enable_blob_files = true;
            opening.min_blob_size = min_blob_bytes;
            opening.blob_compression_type = rocksdb::kLZ4Compression;
            opening.enable_blob_garbage_collection = true;
        }
#if ROCKSDB_MAJOR >= 10
        check_status(Database::Open(opening, options.path, &db_));
#else
        Database *db = nullptr;
        check_status(Database::Open(opening, options.path, &db));
        db_.reset(db);
#endif
    }

    std::unique_ptr<Client> client() override
    {
        return std::make_unique<PeerClient<RocksDb>>(*db_, sync_);
    }

    std::string version() const override
    {
        return rocksdb::GetRocksVersionAsString() + origin;
    }

    void close() override
    {
        check_status(db_->Close());
        db_.reset();
    }

  private:
    bool sync_;
    std::unique_ptr<Database> db_;
};

} // namespace

std::unique_ptr<Engine> open_rocksdb(const EngineOptions &options)
{
    return std::make_unique<RocksDb>(options);
}

} // namespace bench
