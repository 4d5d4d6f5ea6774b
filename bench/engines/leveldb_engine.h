// An engine behind LevelDB's C++ API: LevelDB itself or the drop-in, whichever the program links.
#pragma once

#include "peer_client.h"

#include <leveldb/db.h>
#include <leveldb/write_batch.h>

namespace bench
{

class LevelDbEngine : public Engine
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

    // The objects that `opening` points to must outlive the engine.
    LevelDbEngine(const EngineOptions &options, leveldb::Options opening, std::string version)
        : sync_(options.sync), version_(std::move(version))
    {
        opening.create_if_missing = true;
        Database *db = nullptr;
        check_status(Database::Open(opening, options.path, &db));
        db_.reset(db);
    }

    std::unique_ptr<Client> client() override
    {
        return std::make_unique<PeerClient<LevelDbEngine>>(*db_, sync_);
    }

    std::string version() const override
    {
        return version_;
    }

    void close() override
    {
        db_.reset();
    }

  private:
    bool sync_;
    std::string version_;
    std::unique_ptr<Database> db_;
};

} // namespace bench
