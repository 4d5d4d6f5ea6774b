// Skipstone through its own API, on its defaults.
#include "skipstone.h"

namespace bench
{
namespace
{

class SkipstoneClient final : public Client
{
  public:
    SkipstoneClient(sks_db *db, unsigned flags) : db_(db), flags_(flags)
    {
    }

    void put(Bytes key, Bytes value) override
    {
        check(sks_put(db_, slice(key), slice(value), flags_));
    }

    void add_to_batch(Bytes key, Bytes value) override
    {
        check(sks_batch_put(batch_.get(), slice(key), slice(value)));
    }

    void write_batch() override
    {
        check(sks_write(db_, batch_.get(), flags_));
        sks_batch_clear(batch_.get());
    }

    bool get(Bytes key, Bytes &value) override
    {
        const bool found = check(sks_get(db_, slice(key), &value_));
        value = value_.bytes();
        return found;
    }

    void open_iterator() override
    {
        iter_ = create<Iterator>(sks_iter_create, db_, nullptr);
    }

    void close_iterator() override
    {
        iter_.reset();
    }

    bool first(Entry &entry) override
    {
        return read(sks_iter_first(iter_.get()), entry);
    }

    bool last(Entry &entry) override
    {
        return read(sks_iter_last(iter_.get()), entry);
    }

    bool seek(Bytes key, Entry &entry) override
    {
        return read(sks_iter_seek(iter_.get(), SKS_GE, slice(key)), entry);
    }

    bool next(Entry &entry) override
    {
        return read(sks_iter_next(iter_.get()), entry);
    }

    bool prev(Entry &entry) override
    {
        return read(sks_iter_prev(iter_.get()), entry);
    }

  private:
    bool read(sks_status moved, Entry &entry)
    {
        if (!check(moved))
            return false;
        entry = {view(sks_iter_key(iter_.get())), view(sks_iter_value(iter_.get()))};
        return true;
    }

    sks_db *db_;
    unsigned flags_;
    Batch batch_ = create<Batch>(sks_batch_create);
    Iterator iter_;
    Buffer value_;
};

class Skipstone final : public Engine
{
  public:
    explicit Skipstone(const EngineOptions &options) : flags_(options.sync ? SKS_SYNC : 0)
    {
        sks_options native = {};
        native.create_if_missing = true;
        native.no_mmap = options.no_mmap;
        Owned<sks_budget, sks_budget_destroy> budget;
        if (options.budget_bytes > 0)
            budget = create<decltype(budget)>(sks_budget_create, options.budget_bytes);
        native.budget = budget.get();
        db_ = create<Database>(sks_open, options.path.c_str(), &native);
    }

    std::unique_ptr<Client> client() override
    {
        return std::make_unique<SkipstoneClient>(db_.get(), flags_);
    }

    std::string version() const override
    {
        return sks_version();
    }

    void close() override
    {
        check(sks_close(db_.release()));
    }

    sks_db *handle() const
    {
        return db_.get();
    }

  private:
    unsigned flags_;
    Database db_;
};

} // namespace

std::unique_ptr<Engine> open_skipstone(const EngineOptions &options)
{
    return std::make_unique<Skipstone>(options);
}

sks_db *native_handle(Engine &engine)
{
    const auto *skipstone = dynamic_cast<Skipstone *>(&engine);
    if (skipstone == nullptr)
        throw std::invalid_argument("this workload needs --engine=skipstone");
    return skipstone->handle();
}

} // namespace bench
