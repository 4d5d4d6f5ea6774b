// One interface over the engines that are compared. Every failure is an exception.
#pragma once

#include "bytes.h"

#include <filesystem>
#include <memory>
#include <string>

namespace bench
{

// The settings that every engine is given, if the engine has such a setting.
constexpr size_t memtable_bytes = size_t{32} << 20;
constexpr size_t cache_bytes = size_t{64} << 20;
constexpr int bloom_bits = 10;

struct Entry {
    Bytes key, value;
};

// One thread's handle on an engine. Returned bytes stay valid until the client's next call.
class Client
{
  public:
    virtual ~Client() = default;

    virtual void put(Bytes key, Bytes value) = 0;
    virtual void add_to_batch(Bytes key, Bytes value) = 0;
    virtual void write_batch() = 0;
    virtual bool get(Bytes key, Bytes &value) = 0;

    // The calls that move need an open iterator. They return false when they pass the first or last
    // key.
    virtual void open_iterator() = 0;
    virtual void close_iterator() = 0;
    virtual bool first(Entry &entry) = 0;
    virtual bool last(Entry &entry) = 0;
    virtual bool seek(Bytes key, Entry &entry) = 0;
    virtual bool next(Entry &entry) = 0;
    virtual bool prev(Entry &entry) = 0;
};

// An open database. Its clients must be gone before it closes.
class Engine
{
  public:
    virtual ~Engine() = default;
    virtual std::unique_ptr<Client> client() = 0;
    virtual std::string version() const = 0;
    // The destructor closes too, but cannot report a failure.
    virtual void close() = 0;
};

struct EngineOptions {
    std::filesystem::path path;
    bool sync = false; // whether to sync every write
    bool no_mmap = false;
    bool blob_files = false;    // RocksDB keeps large values apart from their keys.
    size_t budget_bytes = 0;    // Skipstone's memory budget, or 0
    size_t data_bytes = 0;      // the total size of the keys and values to be written
    std::string compat_library; // for open_compat(); empty for the library of this build
};

using OpenEngine = std::unique_ptr<Engine> (*)(const EngineOptions &options);

// The engine that --engine names.
OpenEngine find_engine(const std::string &name);

std::unique_ptr<Engine> open_skipstone(const EngineOptions &options);
std::unique_ptr<Engine> open_compat(const EngineOptions &options);
std::unique_ptr<Engine> open_drop_in(const EngineOptions &options);
std::unique_ptr<Engine> open_leveldb(const EngineOptions &options);
std::unique_ptr<Engine> open_rocksdb(const EngineOptions &options);
std::unique_ptr<Engine> open_lmdb(const EngineOptions &options);

} // namespace bench
