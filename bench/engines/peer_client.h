// One client for both LevelDB and RocksDB, whose C++ APIs are nearly the same.
#pragma once

#include "engine.h"

#include <stdexcept>

namespace bench
{

template <typename Status> void check_status(const Status &status)
{
    if (!status.ok()) [[unlikely]]
        throw std::runtime_error(status.ToString());
}

// `Peer` names the library's types, and supplies its fastest get.
template <typename Peer> class PeerClient final : public Client
{
  public:
    PeerClient(typename Peer::Database &db, bool sync) : db_(db)
    {
        writing_.sync = sync;
    }

    void put(Bytes key, Bytes value) override
    {
        check_status(db_.Put(writing_, to_peer(key), to_peer(value)));
    }

    void add_to_batch(Bytes key, Bytes value) override
    {
        batch_.Put(to_peer(key), to_peer(value));
    }

    void write_batch() override
    {
        check_status(db_.Write(writing_, &batch_));
        batch_.Clear();
    }

    bool get(Bytes key, Bytes &value) override
    {
        const auto status = Peer::get(db_, reading_, to_peer(key), value_);
        if (status.IsNotFound())
            return false;
        check_status(status);
        value = from_peer(value_);
        return true;
    }

    void open_iterator() override
    {
        iter_.reset(db_.NewIterator(reading_));
    }

    void close_iterator() override
    {
        iter_.reset();
    }

    bool first(Entry &entry) override
    {
        iter_->SeekToFirst();
        return read(entry);
    }

    bool last(Entry &entry) override
    {
        iter_->SeekToLast();
        return read(entry);
    }

    bool seek(Bytes key, Entry &entry) override
    {
        iter_->Seek(to_peer(key));
        return read(entry);
    }

    bool next(Entry &entry) override
    {
        iter_->Next();
        return read(entry);
    }

    bool prev(Entry &entry) override
    {
        iter_->Prev();
        return read(entry);
    }

  private:
    static typename Peer::Slice to_peer(Bytes bytes)
    {
        return {bytes.data(), bytes.size()};
    }

    static Bytes from_peer(const typename Peer::Slice &bytes)
    {
        return {bytes.data(), bytes.size()};
    }

    bool read(Entry &entry)
    {
        if (!iter_->Valid()) {
            check_status(iter_->status());
            return false;
        }
        entry = {from_peer(iter_->key()), from_peer(iter_->value())};
        return true;
    }

    typename Peer::Database &db_;
    typename Peer::ReadOptions reading_;
    typename Peer::WriteOptions writing_;
    typename Peer::Batch batch_;
    typename Peer::Value value_;
    std::unique_ptr<typename Peer::Iterator> iter_;
};

} // namespace bench
