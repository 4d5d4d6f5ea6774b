// Measures one sorted map in memory: Skipstone's, std::map or oneTBB's concurrent_map.
#include "dataset.h"
#include "engines/native.h"
#include "runner.h"
#include "system.h"

#include <benchmark/benchmark.h>
#include <oneapi/tbb/concurrent_map.h>
#include <oneapi/tbb/version.h>
#include <skipstone/map.h>

#include <mutex>
#include <shared_mutex>

namespace bench
{
namespace
{

// Each map's holds() copies the value into a `Value` that the thread reuses, and returns whether
// the value is the expected one.
class SkipstoneMap
{
  public:
    using Value = Buffer;

    void put(Bytes key, Bytes value)
    {
        check(sks_map_put(map_.get(), slice(key), slice(value)));
    }

    bool holds(Bytes key, Bytes expected, Value &value)
    {
        return check(sks_map_get(map_.get(), slice(key), &value)) && value.bytes() == expected;
    }

    bool remove(Bytes key)
    {
        return check(sks_map_remove(map_.get(), slice(key), nullptr));
    }

    size_t size()
    {
        size_t size = 0;
        check(sks_map_size(map_.get(), &size));
        return size;
    }

  private:
    using Map = Owned<sks_map, sks_map_destroy>;
    Map map_ = create<Map>(sks_map_create, nullptr);
};

// A lock that does nothing, for runs on one thread.
struct NoLock {
    static void lock()
    {
    }
    static void unlock()
    {
    }
    static void lock_shared()
    {
    }
    static void unlock_shared()
    {
    }
};

template <typename Lock> class StandardMap
{
  public:
    using Value = std::string;

    void put(Bytes key, Bytes value)
    {
        std::string owned(key);
        const std::unique_lock guard(lock_);
        map_.insert_or_assign(std::move(owned), value);
    }

    bool holds(Bytes key, Bytes expected, Value &value)
    {
        const std::shared_lock guard(lock_);
        const auto found = map_.find(key);
        return found != map_.end() && value.assign(found->second) == expected;
    }

    bool remove(Bytes key)
    {
        const std::unique_lock guard(lock_);
        const auto found = map_.find(key);
        if (found == map_.end())
            return false;
        map_.erase(found);
        return true;
    }

    size_t size() const
    {
        return map_.size();
    }

  private:
    Lock lock_;
    std::map<std::string, std::string, std::less<>> map_;
};

class TbbMap
{
  public:
    using Value = std::string;
    // This map has no concurrent removal, and its serial removal takes minutes for a million keys.

    void put(Bytes key, Bytes value)
    {
        map_.emplace(key, value);
    }

    bool holds(Bytes key, Bytes expected, Value &value)
    {
        const auto found = map_.find(key);
        return found != map_.end() && value.assign(found->second) == expected;
    }

    size_t size() const
    {
        return map_.size();
    }

  private:
    tbb::concurrent_map<std::string, std::string, std::less<>> map_;
};

// Puts, gets and removes every entry, each time in another random order.
template <typename Map> class MapWorkloads
{
  public:
    explicit MapWorkloads(const Settings &settings) : settings_(settings), data_(settings)
    {
    }

    Figures put()
    {
        const double heap_before = heap_bytes();
        const double ns = time_each(1, [&](uint64_t slot, Bytes key, auto & /*value*/) {
            map_.put(key, data_.value(slot));
        });
        expect(map_.size() == settings_.entries, "another size", 0);
        const double heap = heap_bytes() - heap_before;
        return {{"", ns}, {"memory", heap / static_cast<double>(settings_.entries)}};
    }

    Figures get()
    {
        if (map_.size() == 0)
            put();
        return {{"", time_each(2, [&](uint64_t slot, Bytes key, auto &value) {
                     expect(map_.holds(key, data_.value(slot), value), "another value", slot);
                 })}};
    }

    Figures remove()
    {
        if constexpr (requires(Bytes key) { map_.remove(key); }) {
            if (map_.size() == 0)
                put();
            const double ns = time_each(3, [&](uint64_t slot, Bytes key, auto & /*value*/) {
                expect(map_.remove(key), "a key is missing", slot);
            });
            expect(map_.size() == 0, "another size", 0);
            return {{"", ns}};
        }
        return {};
    }

  private:
    template <typename Operation> double time_each(uint64_t seed, Operation operation)
    {
        const Shuffle order(settings_.entries, seed);
        const Stopwatch watch;
        in_parallel(settings_.threads, settings_.entries, [&](uint64_t begin, uint64_t end) {
            KeyBuffer key;
            typename Map::Value value;
            for (uint64_t i = begin; i < end; i++) {
                const uint64_t slot = 2 * order[i];
                operation(slot, data_.key(slot, key), value);
            }
        });
        return watch.ns_per(settings_.entries);
    }

    const Settings &settings_;
    const Dataset data_;
    Map map_;
};

template <typename Map> void measure(const Settings &settings, const std::string &version)
{
    benchmark::AddCustomContext("version", version);
    MapWorkloads<Map> map(settings);
    run_workloads(settings, {{"put", [&] { return map.put(); }},
                             {"get", [&] { return map.get(); }},
                             {"remove", [&] { return map.remove(); }}});
}

void measure_map(const Settings &settings)
{
    const std::string compiler = "of compiler " __VERSION__;
    if (settings.engine == "skipstone")
        measure<SkipstoneMap>(settings, sks_version());
    else if (settings.engine == "std" && settings.threads == 1)
        measure<StandardMap<NoLock>>(settings, compiler);
    else if (settings.engine == "std")
        measure<StandardMap<std::shared_mutex>>(settings, compiler);
    else if (settings.engine == "tbb")
        measure<TbbMap>(settings, TBB_runtime_version());
    else
        throw std::invalid_argument("--engine takes skipstone, std or tbb, not '" +
                                    settings.engine + "'");
}

} // namespace
} // namespace bench

int main(int argc, char **argv)
{
    bench::Settings defaults;
    defaults.entries = 1'000'000;
    defaults.keys = "random";
    defaults.value_size = 8;
    return bench::run_program(argc, argv, defaults, bench::measure_map);
}
