// DB, as calls of the C API.
#include "env_probe.h"
#include "interpreter.h"
#include "iterator.h"
#include "origin.h"
#include "settings.h"
#include "value_buffer.h"

#include <leveldb/db.h>
#include <leveldb/write_batch.h>

#include <list>
#include <mutex>

using namespace leveldb;

// `skipstone import-leveldb` looks for this symbol to tell the drop-in from the real LevelDB.
extern "C" const char skipstone_drop_in[] = SKS_VERSION;

namespace drop_in
{
namespace
{

struct DatabaseSnapshot final : Snapshot {
    explicit DatabaseSnapshot(leveldb_t *of) : db(of), handle(leveldb_create_snapshot(of))
    {
    }

    ~DatabaseSnapshot() override
    {
        leveldb_release_snapshot(db, handle);
    }

    leveldb_t *db;
    const leveldb_snapshot_t *handle;
    std::list<DatabaseSnapshot>::iterator place;
};

struct BatchCopy final : WriteBatch::Handler {
    void Put(const Slice &key, const Slice &value) override
    {
        leveldb_writebatch_put(handle.get(), key.data(), key.size(), value.data(), value.size());
    }

    void Delete(const Slice &key) override
    {
        leveldb_writebatch_delete(handle.get(), key.data(), key.size());
    }

    Owned<leveldb_writebatch_t, leveldb_writebatch_destroy> handle{
        allocated(leveldb_writebatch_create())};
};

leveldb_readoptions_t to_c(const ReadOptions &options)
{
    const auto *snapshot = static_cast<const DatabaseSnapshot *>(options.snapshot);
    return {snapshot != nullptr ? snapshot->handle : nullptr};
}

leveldb_writeoptions_t to_c(const WriteOptions &options)
{
    leveldb_writeoptions_t writing = {};
    leveldb_writeoptions_set_sync(&writing, options.sync);
    return writing;
}

// The C API treats NULL data as an open end. So a Slice with NULL data, which is the empty key,
// must be replaced.
Slice range_end(const Slice *key)
{
    return key == nullptr ? Slice(nullptr, 0) : key->empty() ? Slice() : *key;
}

class Database final : public DB
{
  public:
    explicit Database(const Options &options) : settings_(std::make_unique<Settings>(options))
    {
    }

    Status open(const std::string &name)
    {
        char *error = nullptr;
        db_ = leveldb_open(settings_->handle(), name.c_str(), &error);
        if (db_ == nullptr)
            return error != nullptr ? status_of(error) : Status::IOError(name, "out of memory");
        settings_->log((name + ": opened by Skipstone " + skipstone_drop_in).c_str());
        return Status::OK();
    }

    ~Database() override
    {
        if (origin_.is_inherited()) {
            // The engine leaves an inherited database alone, and so never uses the settings again.
            (void)snapshots_.release(); // NOLINT(bugprone-unused-return-value)
            return;
        }
        settings_->stop_logging();
        snapshots_->clear();
        if (!settings_->order().is_custom()) {
            leveldb_close(db_);
        } else if (interpreter_is_exiting()) {
            // Python is exiting, so background work that calls the comparator can never finish.
            // Every write is in the log, so leave the database open, and leak the settings that its
            // threads use.
            settings_.release()->order().withdraw();
        } else {
            const InterpreterUnlocked unlocked;
            leveldb_close(db_);
        }
    }

    Status Put(const WriteOptions &options, const Slice &key, const Slice &value) override
    {
        const leveldb_writeoptions_t writing = to_c(options);
        char *error = nullptr;
        leveldb_put(db_, &writing, key.data(), key.size(), value.data(), value.size(), &error);
        return status_of(error);
    }

    Status Delete(const WriteOptions &options, const Slice &key) override
    {
        const leveldb_writeoptions_t writing = to_c(options);
        char *error = nullptr;
        leveldb_delete(db_, &writing, key.data(), key.size(), &error);
        return status_of(error);
    }

    Status Write(const WriteOptions &options, WriteBatch *updates) override
    {
        BatchCopy copy;
        if (updates != nullptr)
            if (Status status = updates->Iterate(&copy); !status.ok())
                return status;
        const leveldb_writeoptions_t writing = to_c(options);
        char *error = nullptr;
        leveldb_write(db_, &writing, copy.handle.get(), &error);
        return status_of(error);
    }

    Status Get(const ReadOptions &options, const Slice &key, std::string *value) override
    {
        const leveldb_readoptions_t reading = to_c(options);
        const ValueBuffer buffer;
        bool found = false;
        Owned<char, leveldb_free> failure;
        settings_->order().read([&] {
            char *error = nullptr;
            found = database_get(db_, &reading, {key.data(), key.size()}, buffer.get(), &error);
            failure.reset(error);
        });
        if (!found)
            return failure != nullptr ? status_of(failure.release()) : Status::NotFound(Slice());
        value->assign(static_cast<const char *>(buffer.get()->data), buffer.get()->size);
        return Status::OK();
    }

    Iterator *NewIterator(const ReadOptions &options) override
    {
        return new_iterator(db_, to_c(options), settings_->order());
    }

    const Snapshot *GetSnapshot() override
    {
        if (origin_.is_inherited())
            return nullptr; // reads will fail anyway, as all do on this database
        const std::lock_guard lock(mutex_);
        DatabaseSnapshot &snapshot = snapshots_->emplace_front(db_);
        snapshot.place = snapshots_->begin();
        return &snapshot;
    }

    void ReleaseSnapshot(const Snapshot *snapshot) override
    {
        if (snapshot == nullptr || origin_.is_inherited())
            return;
        const std::lock_guard lock(mutex_);
        snapshots_->erase(static_cast<const DatabaseSnapshot *>(snapshot)->place);
    }

    bool GetProperty(const Slice &property, std::string *value) override
    {
        const std::string name = property.ToString();
        value->clear();
        if (name.find('\0') != std::string::npos)
            return false;
        const Owned<char, leveldb_free> text(leveldb_property_value(db_, name.c_str()));
        if (text != nullptr)
            value->assign(text.get());
        return text != nullptr;
    }

    void GetApproximateSizes(const Range *range, int n, uint64_t *sizes) override
    {
        for (int i = 0; i < n; i++) {
            const char *from = range[i].start.data();
            const char *to = range[i].limit.data();
            const size_t from_size = range[i].start.size();
            const size_t to_size = range[i].limit.size();
            settings_->order().read([&] {
                leveldb_approximate_sizes(db_, 1, &from, &from_size, &to, &to_size, &sizes[i]);
            });
        }
    }

    void CompactRange(const Slice *begin, const Slice *end) override
    {
        const Slice first = range_end(begin);
        const Slice last = range_end(end);
        leveldb_compact_range(db_, first.data(), first.size(), last.data(), last.size());
    }

  private:
    using Snapshots = std::list<DatabaseSnapshot>;

    Origin origin_;
    std::unique_ptr<Settings> settings_;
    leveldb_t *db_ = nullptr;
    std::mutex mutex_;
    // Unreleased snapshots are freed with the database, because no call can release them
    // afterwards.
    std::unique_ptr<Snapshots> snapshots_ = std::make_unique<Snapshots>();
};

Status call_on_directory(void (*call)(const leveldb_options_t *, const char *, char **),
                         const std::string &name, const Options &options)
{
    if (Status status = check_env(options.env, name); !status.ok())
        return status;
    const Settings settings(options);
    char *error = nullptr;
    call(settings.handle(), name.c_str(), &error);
    return status_of(error);
}

} // namespace
} // namespace drop_in

Snapshot::~Snapshot() = default;

DB::~DB() = default;

Status DB::Open(const Options &options, const std::string &name, DB **dbptr)
{
    *dbptr = nullptr;
    if (Status status = drop_in::check_env(options.env, name); !status.ok())
        return status;
    auto db = std::make_unique<drop_in::Database>(options);
    Status status = db->open(name);
    if (status.ok())
        *dbptr = db.release();
    return status;
}

// Put() and Delete() are pure virtual, but a program's subclass may still call these definitions.
Status DB::Put(const WriteOptions &options, const Slice &key, const Slice &value)
{
    WriteBatch one;
    one.Put(key, value);
    return Write(options, &one);
}

Status DB::Delete(const WriteOptions &options, const Slice &key)
{
    WriteBatch one;
    one.Delete(key);
    return Write(options, &one);
}

// LevelDB uses only the Env here, so the other options may point to objects that no longer exist.
Status leveldb::DestroyDB(const std::string &name, const Options &options)
{
    Options used;
    used.env = options.env;
    return drop_in::call_on_directory(leveldb_destroy_db, name, used);
}

Status leveldb::RepairDB(const std::string &dbname, const Options &options)
{
    return drop_in::call_on_directory(leveldb_repair_db, dbname, options);
}
