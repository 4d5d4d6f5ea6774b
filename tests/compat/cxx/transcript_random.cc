// Seeded random calls. The seed's lowest bits choose the comparator and the filter policy.
#include "transcript.h"

#include <leveldb/cache.h>
#include <leveldb/filter_policy.h>

#include <array>

extern "C" {
#include "scratch.h"
}

using namespace leveldb;

namespace transcript
{
namespace
{

class Reversed final : public Comparator
{
    int Compare(const Slice &a, const Slice &b) const override
    {
        return BytewiseComparator()->Compare(b, a);
    }

    const char *Name() const override
    {
        return "reversed";
    }

    void FindShortestSeparator(std::string *, const Slice &) const override
    {
    }

    void FindShortSuccessor(std::string *) const override
    {
    }
};

class WrappedBloom final : public FilterPolicy
{
  public:
    const char *Name() const override
    {
        return bloom->Name();
    }

    void CreateFilter(const Slice *keys, int n, std::string *dst) const override
    {
        bloom->CreateFilter(keys, n, dst);
    }

    bool KeyMayMatch(const Slice &key, const Slice &filter) const override
    {
        return bloom->KeyMayMatch(key, filter);
    }

    const std::unique_ptr<const FilterPolicy> bloom{NewBloomFilterPolicy(10)};
};

class Run
{
  public:
    explicit Run(uint64_t seed) : seed_(seed)
    {
        options_.write_buffer_size = 64 << 10;
        options_.block_cache = cache_.get();
        options_.comparator = (seed & 1) != 0 ? &reversed_ : BytewiseComparator();
        options_.filter_policy = (seed & 2) != 0 ? &policy_ : policy_.bloom.get();
        reopen();
    }

    ~Run()
    {
        close();
    }

    void take_a_step()
    {
        const size_t draw = below(1000);
        const std::string key = random_key();
        if (draw < 300)
            note("put", db_->Put(random_writing(), key, random_value()));
        else if (draw < 400)
            note("delete", db_->Delete(WriteOptions(), key));
        else if (draw < 520)
            use_batches(key);
        else if (draw < 770)
            get(key);
        else if (draw < 975)
            move_iterator(key);
        else if (draw < 995)
            replace_snapshot();
        else if (draw < 998)
            compact_from(key);
        else
            reopen();
    }

    void scan_everything()
    {
        const std::unique_ptr<Iterator> iter(db_->NewIterator(ReadOptions()));
        for (iter->SeekToFirst(); note(*iter);)
            iter->Next();
    }

  private:
    size_t below(size_t limit)
    {
        return next_random(&seed_) % limit;
    }

    // Few enough to collide often, with the empty key, prefixes and the extreme bytes.
    std::string random_key()
    {
        std::string key(below(7), '\0');
        for (char &byte : key)
            byte = "\0ab\xff"[below(4)];
        return key;
    }

    // Some cross each size at which a batch needs another byte for it.
    std::string random_value()
    {
        std::string value(below(below(40) == 0 ? 20000 : 200), '\0');
        for (char &byte : value)
            byte = static_cast<char>(below(16));
        return value;
    }

    WriteOptions random_writing()
    {
        WriteOptions writing;
        writing.sync = below(200) == 0;
        return writing;
    }

    ReadOptions random_reading()
    {
        ReadOptions reading;
        if (below(2) == 0)
            reading.snapshot = snapshots_.at(below(snapshots_.size()));
        return reading;
    }

    void use_batches(const std::string &key)
    {
        WriteBatch &batch = batches_.at(below(batches_.size()));
        const WriteBatch copy = batches_.at(below(batches_.size()));
        const size_t draw = below(8);
        if (draw == 0)
            batch = copy;
        else if (draw == 1)
            batch.Append(copy);
        else if (draw == 2)
            batch.Delete(key);
        else
            batch.Put(key, random_value());
        note("write", db_->Write(random_writing(), &batch));
        note(copy);
        if (below(6) == 0)
            batch.Clear();
    }

    void get(const std::string &key)
    {
        std::string value = "as it was";
        note("get", db_->Get(random_reading(), key, &value).ToString());
        note("got", value);
    }

    void move_iterator(const std::string &key)
    {
        std::unique_ptr<Iterator> &iter = iterators_.at(below(iterators_.size()));
        if (iter == nullptr || below(20) == 0)
            iter.reset(db_->NewIterator(random_reading()));
        const size_t start = below(8);
        if (start == 0)
            iter->SeekToFirst();
        else if (start == 1)
            iter->SeekToLast();
        else if (start < 6)
            iter->Seek(key);
        for (size_t left = below(8); note(*iter) && left > 0; left--)
            below(2) == 0 ? iter->Next() : iter->Prev();
    }

    void replace_snapshot()
    {
        const Snapshot *&snapshot = snapshots_.at(below(snapshots_.size()));
        if (snapshot != nullptr)
            db_->ReleaseSnapshot(snapshot);
        snapshot = db_->GetSnapshot();
    }

    void compact_from(const Slice &first)
    {
        const Slice last = "b";
        const Slice *begin = below(3) == 0 ? nullptr : &first;
        db_->CompactRange(begin, below(3) == 0 ? nullptr : &last);
    }

    void close()
    {
        iterators_ = {};
        for (const Snapshot *snapshot : snapshots_)
            if (snapshot != nullptr)
                db_->ReleaseSnapshot(snapshot);
        snapshots_ = {};
        db_.reset();
    }

    void reopen()
    {
        close();
        db_ = open(options_, "db");
    }

    uint64_t seed_;
    Reversed reversed_;
    WrappedBloom policy_;
    std::unique_ptr<Cache> cache_{NewLRUCache(4096)};
    Options options_;
    std::unique_ptr<DB> db_;
    std::array<WriteBatch, 3> batches_;
    std::array<const Snapshot *, 3> snapshots_ = {};
    std::array<std::unique_ptr<Iterator>, 3> iterators_;
};

} // namespace

void make_random_calls(uint64_t seed)
{
    Run run(seed);
    for (int step = 0; step < 6000; step++)
        run.take_a_step();
    run.scan_everything();
}

} // namespace transcript
