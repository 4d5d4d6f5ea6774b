// Skipstone through LevelDB's C API. The library is loaded with dlopen(), because this program also
// links the real LevelDB, which exports the same names.
#include "engine.h"

#include <dlfcn.h>
#include <leveldb/c.h>
#include <skipstone/base.h>

#include <stdexcept>
#include <utility>

namespace bench
{
namespace
{

// The library is never unloaded.
void *load_library(const std::string &path)
{
    void *library = dlopen(path.empty() ? COMPAT_LIBRARY : path.c_str(), RTLD_NOW | RTLD_LOCAL);
    if (library == nullptr)
        throw std::runtime_error(dlerror());
    return library;
}

void *find_symbol(void *library, const char *name)
{
    void *symbol = dlsym(library, name);
    if (symbol == nullptr)
        throw std::runtime_error(std::string("the library of the engine compat lacks ") + name);
    return symbol;
}

#define FIND(symbol) reinterpret_cast<decltype(&(symbol))>(find_symbol(library, #symbol))

// NOLINTNEXTLINE(bugprone-macro-parentheses): `name` is being declared.
#define LOAD(name) decltype(&leveldb_##name) name = FIND(leveldb_##name)

struct Api {
    void *library;
    LOAD(open);
    LOAD(close);
    LOAD(put);
    LOAD(write);
    LOAD(get);
    LOAD(free);
    LOAD(create_iterator);
    LOAD(iter_destroy);
    LOAD(iter_valid);
    LOAD(iter_seek_to_first);
    LOAD(iter_seek_to_last);
    LOAD(iter_seek);
    LOAD(iter_next);
    LOAD(iter_prev);
    LOAD(iter_key);
    LOAD(iter_value);
    LOAD(iter_get_error);
    LOAD(writebatch_create);
    LOAD(writebatch_destroy);
    LOAD(writebatch_clear);
    LOAD(writebatch_put);
    LOAD(options_create);
    LOAD(options_destroy);
    LOAD(options_set_create_if_missing);
    LOAD(readoptions_create);
    LOAD(readoptions_destroy);
    LOAD(writeoptions_create);
    LOAD(writeoptions_destroy);
    LOAD(writeoptions_set_sync);

    // If `error` holds a message, frees the message and throws it.
    void check(char *&error) const
    {
        if (error == nullptr) [[likely]]
            return;
        const std::string message = error;
        free(std::exchange(error, nullptr));
        throw std::runtime_error(message);
    }
};

class CompatClient final : public Client
{
  public:
    CompatClient(const Api &api, leveldb_t *db, bool sync) : api_(api), db_(db)
    {
        api_.writeoptions_set_sync(writing_, sync ? 1 : 0);
    }

    ~CompatClient() override
    {
        close_iterator();
        api_.free(value_);
        api_.writebatch_destroy(batch_);
        api_.readoptions_destroy(reading_);
        api_.writeoptions_destroy(writing_);
    }

    void put(Bytes key, Bytes value) override
    {
        api_.put(db_, writing_, key.data(), key.size(), value.data(), value.size(), &error_);
        api_.check(error_);
    }

    void add_to_batch(Bytes key, Bytes value) override
    {
        api_.writebatch_put(batch_, key.data(), key.size(), value.data(), value.size());
    }

    void write_batch() override
    {
        api_.write(db_, writing_, batch_, &error_);
        api_.check(error_);
        api_.writebatch_clear(batch_);
    }

    bool get(Bytes key, Bytes &value) override
    {
        size_t size = 0;
        api_.free(value_);
        value_ = api_.get(db_, reading_, key.data(), key.size(), &size, &error_);
        api_.check(error_);
        value = {value_, size};
        return value_ != nullptr;
    }

    void open_iterator() override
    {
        iter_ = api_.create_iterator(db_, reading_);
    }

    void close_iterator() override
    {
        if (iter_ != nullptr)
            api_.iter_destroy(std::exchange(iter_, nullptr));
    }

    bool first(Entry &entry) override
    {
        api_.iter_seek_to_first(iter_);
        return read(entry);
    }

    bool last(Entry &entry) override
    {
        api_.iter_seek_to_last(iter_);
        return read(entry);
    }

    bool seek(Bytes key, Entry &entry) override
    {
        api_.iter_seek(iter_, key.data(), key.size());
        return read(entry);
    }

    bool next(Entry &entry) override
    {
        api_.iter_next(iter_);
        return read(entry);
    }

    bool prev(Entry &entry) override
    {
        api_.iter_prev(iter_);
        return read(entry);
    }

  private:
    bool read(Entry &entry)
    {
        if (api_.iter_valid(iter_) == 0) {
            api_.iter_get_error(iter_, &error_);
            api_.check(error_);
            return false;
        }
        size_t key_size = 0;
        size_t value_size = 0;
        const char *key = api_.iter_key(iter_, &key_size);
        const char *value = api_.iter_value(iter_, &value_size);
        entry = {{key, key_size}, {value, value_size}};
        return true;
    }

    const Api api_;
    leveldb_t *db_;
    leveldb_readoptions_t *reading_ = api_.readoptions_create();
    leveldb_writeoptions_t *writing_ = api_.writeoptions_create();
    leveldb_writebatch_t *batch_ = api_.writebatch_create();
    leveldb_iterator_t *iter_ = nullptr;
    char *value_ = nullptr;
    char *error_ = nullptr;
};

class Compat final : public Engine
{
  public:
    explicit Compat(const EngineOptions &options)
        : api_{load_library(options.compat_library)}, sync_(options.sync)
    {
        if (options.no_mmap)
            throw std::invalid_argument("LevelDB's API has no way to ask for --no-mmap");
        leveldb_options_t *opening = api_.options_create();
        api_.options_set_create_if_missing(opening, 1);
        char *error = nullptr;
        db_ = api_.open(opening, options.path.c_str(), &error);
        api_.options_destroy(opening);
        api_.check(error);
    }

    ~Compat() override
    {
        close();
    }

    std::unique_ptr<Client> client() override
    {
        return std::make_unique<CompatClient>(api_, db_, sync_);
    }

    std::string version() const override
    {
        return sks_version();
    }

    void close() override
    {
        if (db_ != nullptr)
            api_.close(std::exchange(db_, nullptr));
    }

  private:
    const Api api_;
    bool sync_;
    leveldb_t *db_;
};

} // namespace

std::unique_ptr<Engine> open_compat(const EngineOptions &options)
{
    return std::make_unique<Compat>(options);
}

} // namespace bench
