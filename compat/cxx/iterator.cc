// Iterators: the clean-up functions of every kind, a database's, and the one with no entries.
#include "iterator.h"

#include <utility>

using leveldb::Iterator;
using leveldb::Slice;
using leveldb::Status;

Iterator::Iterator() : cleanup_head_()
{
}

// As in LevelDB, the first to be registered runs first, and then the rest, latest first.
void Iterator::RegisterCleanup(CleanupFunction function, void *arg1, void *arg2)
{
    const CleanupNode node = {function, arg1, arg2, cleanup_head_.next};
    if (cleanup_head_.IsEmpty())
        cleanup_head_ = node;
    else
        cleanup_head_.next = new CleanupNode(node);
}

Iterator::~Iterator()
{
    if (!cleanup_head_.IsEmpty())
        cleanup_head_.function(cleanup_head_.arg1, cleanup_head_.arg2);
    while (cleanup_head_.next != nullptr) {
        const std::unique_ptr<CleanupNode> node(cleanup_head_.next);
        cleanup_head_.next = node->next;
        node->function(node->arg1, node->arg2);
    }
}

namespace drop_in
{
namespace
{

class DatabaseIterator final : public Iterator
{
  public:
    DatabaseIterator(leveldb_t *db, const leveldb_readoptions_t &options, const Order &order)
        : order_(order), iter_(leveldb_create_iterator(db, &options))
    {
    }

    bool Valid() const override
    {
        return !interrupted_ && leveldb_iter_valid(iter_.get()) != 0;
    }

    void SeekToFirst() override
    {
        move(leveldb_iter_seek_to_first);
    }

    void SeekToLast() override
    {
        move(leveldb_iter_seek_to_last);
    }

    void Seek(const Slice &target) override
    {
        move([&](auto *iter) { leveldb_iter_seek(iter, target.data(), target.size()); });
    }

    void Next() override
    {
        if (!interrupted_)
            move(leveldb_iter_next);
    }

    void Prev() override
    {
        if (!interrupted_)
            move(leveldb_iter_prev);
    }

    Slice key() const override
    {
        return current(leveldb_iter_key);
    }

    Slice value() const override
    {
        return current(leveldb_iter_value);
    }

    Status status() const override
    {
        char *error = nullptr;
        leveldb_iter_get_error(iter_.get(), &error);
        return status_of(error);
    }

  private:
    template <typename Move> void move(const Move &call)
    {
        interrupted_ = true;
        order_.read([&] { call(iter_.get()); });
        interrupted_ = false;
    }

    Slice current(const char *(*part)(const leveldb_iterator_t *, size_t *)) const
    {
        size_t size = 0;
        const char *data = part(iter_.get(), &size);
        return data != nullptr ? Slice(data, size) : Slice();
    }

    const Order &order_;
    Owned<leveldb_iterator_t, leveldb_iter_destroy> iter_;
    bool interrupted_ = false; // the comparator threw, so the position means nothing until a seek
};

class NoEntries final : public Iterator
{
  public:
    explicit NoEntries(Status status) : status_(std::move(status))
    {
    }

    bool Valid() const override
    {
        return false;
    }

    void SeekToFirst() override
    {
    }

    void SeekToLast() override
    {
    }

    void Seek(const Slice & /*target*/) override
    {
    }

    void Next() override
    {
    }

    void Prev() override
    {
    }

    Slice key() const override
    {
        return {};
    }

    Slice value() const override
    {
        return {};
    }

    Status status() const override
    {
        return status_;
    }

  private:
    Status status_;
};

} // namespace

Iterator *new_iterator(leveldb_t *db, const leveldb_readoptions_t &options, const Order &order)
{
    return new DatabaseIterator(db, options, order);
}

} // namespace drop_in

Iterator *leveldb::NewEmptyIterator()
{
    return NewErrorIterator(Status::OK());
}

Iterator *leveldb::NewErrorIterator(const Status &status)
{
    return new drop_in::NoEntries(status);
}
