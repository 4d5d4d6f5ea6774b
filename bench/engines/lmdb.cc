// LMDB at its fastest: a writable map unless writes are synced, and values read in place.
#include "engine.h"

#include <lmdb.h>

#include <stdexcept>
#include <utility>

namespace bench
{
namespace
{

// Returns true for success and false for MDB_NOTFOUND. Throws on any other code.
bool check_code(int code)
{
    if (code != MDB_SUCCESS && code != MDB_NOTFOUND) [[unlikely]]
        throw std::runtime_error(mdb_strerror(code));
    return code == MDB_SUCCESS;
}

MDB_val to_lmdb(Bytes bytes)
{
    return {bytes.size(), const_cast<char *>(bytes.data())};
}

Bytes from_lmdb(MDB_val bytes)
{
    return {static_cast<const char *>(bytes.mv_data), bytes.mv_size};
}

class LmdbClient final : public Client
{
  public:
    explicit LmdbClient(MDB_env *env) : env_(env)
    {
        check_code(mdb_txn_begin(env_, nullptr, MDB_RDONLY, &reader_));
        check_code(mdb_dbi_open(reader_, nullptr, 0, &table_));
        mdb_txn_reset(reader_);
    }

    ~LmdbClient() override
    {
        mdb_cursor_close(cursor_);
        mdb_txn_abort(writer_);
        mdb_txn_abort(reader_);
    }

    void put(Bytes key, Bytes value) override
    {
        add_to_batch(key, value);
        write_batch();
    }

    void add_to_batch(Bytes key, Bytes value) override
    {
        if (writer_ == nullptr) {
            stop_reading();
            check_code(mdb_txn_begin(env_, nullptr, 0, &writer_));
        }
        MDB_val key_bytes = to_lmdb(key);
        MDB_val value_bytes = to_lmdb(value);
        check_code(mdb_put(writer_, table_, &key_bytes, &value_bytes, 0));
    }

    void write_batch() override
    {
        check_code(mdb_txn_commit(std::exchange(writer_, nullptr)));
    }

    bool get(Bytes key, Bytes &value) override
    {
        start_reading();
        MDB_val key_bytes = to_lmdb(key);
        MDB_val value_bytes = {};
        const bool found = check_code(mdb_get(reader_, table_, &key_bytes, &value_bytes));
        value = from_lmdb(value_bytes);
        return found;
    }

    void open_iterator() override
    {
        start_reading();
        check_code(mdb_cursor_open(reader_, table_, &cursor_));
    }

    void close_iterator() override
    {
        mdb_cursor_close(std::exchange(cursor_, nullptr));
    }

    bool first(Entry &entry) override
    {
        return move(MDB_FIRST, {}, entry);
    }

    bool last(Entry &entry) override
    {
        return move(MDB_LAST, {}, entry);
    }

    bool seek(Bytes key, Entry &entry) override
    {
        return move(MDB_SET_RANGE, to_lmdb(key), entry);
    }

    bool next(Entry &entry) override
    {
        return move(MDB_NEXT, {}, entry);
    }

    bool prev(Entry &entry) override
    {
        return move(MDB_PREV, {}, entry);
    }

  private:
    // Each read sees the latest commit, as it does in the other engines.
    void start_reading()
    {
        stop_reading();
        check_code(mdb_txn_renew(reader_));
        reading_ = true;
    }

    void stop_reading()
    {
        if (std::exchange(reading_, false))
            mdb_txn_reset(reader_);
    }

    bool move(MDB_cursor_op operation, MDB_val key, Entry &entry)
    {
        MDB_val value = {};
        const bool found = check_code(mdb_cursor_get(cursor_, &key, &value, operation));
        entry = {from_lmdb(key), from_lmdb(value)};
        return found;
    }

    MDB_env *env_;
    MDB_dbi table_ = 0;
    MDB_txn *reader_ = nullptr;
    MDB_txn *writer_ = nullptr;
    MDB_cursor *cursor_ = nullptr;
    bool reading_ = false;
};

class Lmdb final : public Engine
{
  public:
    explicit Lmdb(const EngineOptions &options)
    {
        MDB_env *env = nullptr;
        check_code(mdb_env_create(&env));
        env_.reset(env);
        // The file is sparse, so a large map costs nothing. Leave room, because old pages cannot be
        // reused while a reader is descheduled.
        check_code(mdb_env_set_mapsize(env, (options.data_bytes / (size_t{1} << 28) + 8) << 30));
        std::filesystem::create_directory(options.path);
        const unsigned flags = options.sync ? 0 : MDB_NOSYNC | MDB_WRITEMAP;
        check_code(mdb_env_open(env, options.path.c_str(), flags | MDB_NOTLS, 0644));
    }

    std::unique_ptr<Client> client() override
    {
        return std::make_unique<LmdbClient>(env_.get());
    }

    std::string version() const override
    {
        return std::to_string(MDB_VERSION_MAJOR) + "." + std::to_string(MDB_VERSION_MINOR) + "." +
               std::to_string(MDB_VERSION_PATCH);
    }

    void close() override
    {
        env_.reset();
    }

  private:
    std::unique_ptr<MDB_env, decltype(&mdb_env_close)> env_{nullptr, mdb_env_close};
};

} // namespace

std::unique_ptr<Engine> open_lmdb(const EngineOptions &options)
{
    return std::make_unique<Lmdb>(options);
}

} // namespace bench
