// The LRU cache. A database reads only the cache's capacity, so every entry in it is the program's.
#include "built_in.h"

#include <atomic>
#include <list>
#include <mutex>
#include <string_view>
#include <unordered_map>

using leveldb::Cache;
using leveldb::Slice;

namespace
{

using Deleter = void (*)(const Slice &key, void *value);

struct Entry;
using Entries = std::list<Entry>;

struct Entry : Cache::Handle {
    std::string key;
    void *value = nullptr;
    size_t charge = 0;
    Deleter deleter = nullptr;
    size_t handles = 1;
    bool indexed = false;
    Entries::iterator place;
};

// Entries that are waiting for their deleters. Declare this object before taking the lock, so that
// the deleters run after the lock is released, and may use the cache.
struct Departures {
    Entries entries;

    ~Departures()
    {
        for (const Entry &entry : entries)
            entry.deleter(entry.key, entry.value);
    }
};

class LruCache final : public Cache
{
  public:
    explicit LruCache(size_t capacity) : capacity_(capacity)
    {
    }

    ~LruCache() override
    {
        Prune();
    }

    size_t capacity() const
    {
        return capacity_;
    }

    Handle *Insert(const Slice &key, void *value, size_t charge, Deleter deleter) override
    {
        Entries fresh;
        Entry &entry =
            fresh.emplace_back(Entry{{}, key.ToString(), value, charge, deleter, 1, false, {}});
        entry.place = fresh.begin();

        Departures departures;
        const std::lock_guard lock(mutex_);
        if (Entry *old = find(key))
            evict(*old, departures);
        if (capacity_ > 0) {
            index_.emplace(entry.key, &entry);
            entry.indexed = true;
            charge_ += charge;
        }
        held_.splice(held_.end(), fresh);
        while (charge_ > capacity_ && !idle_.empty())
            evict(idle_.front(), departures);
        return &entry;
    }

    Handle *Lookup(const Slice &key) override
    {
        const std::lock_guard lock(mutex_);
        Entry *entry = find(key);
        if (entry != nullptr && entry->handles++ == 0)
            held_.splice(held_.end(), idle_, entry->place);
        return entry;
    }

    void Release(Handle *handle) override
    {
        Entry &entry = *static_cast<Entry *>(handle);
        Departures departures;
        const std::lock_guard lock(mutex_);
        Entries &next_home = entry.indexed ? idle_ : departures.entries;
        if (--entry.handles == 0)
            next_home.splice(next_home.end(), held_, entry.place);
    }

    void *Value(Handle *handle) override
    {
        return static_cast<Entry *>(handle)->value;
    }

    void Erase(const Slice &key) override
    {
        Departures departures;
        const std::lock_guard lock(mutex_);
        if (Entry *entry = find(key))
            evict(*entry, departures);
    }

    uint64_t NewId() override
    {
        return ++last_id_;
    }

    void Prune() override
    {
        Departures departures;
        const std::lock_guard lock(mutex_);
        while (!idle_.empty())
            evict(idle_.front(), departures);
    }

    size_t TotalCharge() const override
    {
        const std::lock_guard lock(mutex_);
        return charge_;
    }

  private:
    Entry *find(const Slice &key) const
    {
        const auto found = index_.find({key.data(), key.size()});
        return found != index_.end() ? found->second : nullptr;
    }

    // Removes the entry from the index. An entry that has handles is deleted when the last is
    // released.
    void evict(Entry &entry, Departures &departures)
    {
        index_.erase(entry.key);
        entry.indexed = false;
        charge_ -= entry.charge;
        if (entry.handles == 0)
            departures.entries.splice(departures.entries.end(), idle_, entry.place);
    }

    const size_t capacity_;
    std::atomic<uint64_t> last_id_ = 0;
    mutable std::mutex mutex_;
    Entries held_; // the entries that have handles
    Entries idle_; // the others, least recently used first
    std::unordered_map<std::string_view, Entry *> index_;
    size_t charge_ = 0; // the total charge of the entries in the index
};

} // namespace

Cache::~Cache() = default;

Cache *leveldb::NewLRUCache(size_t capacity)
{
    return new LruCache(capacity);
}

std::optional<size_t> drop_in::capacity_of(const Cache &cache)
{
    if (!same_class<Cache>(cache, LruCache(0)))
        return std::nullopt;
    return static_cast<const LruCache &>(cache).capacity();
}
