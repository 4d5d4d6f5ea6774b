// Measures maps of fixed-size keys and 8-byte values, which std::map holds inside its nodes and
// compares as numbers. That is std::map at its best.
#include "draws.h"
#include "engines/native.h"
#include "runner.h"

#include <benchmark/benchmark.h>
#include <endian.h>
#include <malloc.h>
#include <skipstone/map.h>

#include <array>
#include <cstring>
#include <stdexcept>

namespace bench
{
namespace
{

template <size_t words> using Key = std::array<uint64_t, words>;

template <size_t words> class SkipstoneMap
{
  public:
    void put(const Key<words> &key, uint64_t value)
    {
        const Key<words> bytes = sortable(key);
        check(sks_map_put(map_.get(), {&bytes, sizeof bytes}, {&value, sizeof value}));
    }

    uint64_t get(const Key<words> &key)
    {
        const Key<words> bytes = sortable(key);
        return check(sks_map_get(map_.get(), {&bytes, sizeof bytes}, &value_)) ? number(value_.data)
                                                                               : UINT64_MAX;
    }

    uint64_t take_first()
    {
        return check(sks_map_poll(map_.get(), SKS_MAP_FIRST, nullptr, &value_))
                   ? number(value_.data)
                   : UINT64_MAX;
    }

    uint64_t sum_backwards()
    {
        const auto iter =
            create<Owned<sks_map_iter, sks_map_iter_destroy>>(sks_map_iter_create, map_.get());
        uint64_t sum = 0;
        while (check(sks_map_iter_prev(iter.get())))
            sum += number(sks_map_iter_value(iter.get()).data);
        return sum;
    }

  private:
    static Key<words> sortable(Key<words> key)
    {
        for (uint64_t &word : key)
            word = htobe64(word);
        return key;
    }

    static uint64_t number(const void *bytes)
    {
        uint64_t value = 0;
        std::memcpy(&value, bytes, sizeof value);
        return value;
    }

    using Map = Owned<sks_map, sks_map_destroy>;
    Map map_ = create<Map>(sks_map_create, nullptr);
    Buffer value_;
};

template <size_t words> class StandardMap
{
  public:
    void put(const Key<words> &key, uint64_t value)
    {
        map_.insert_or_assign(key, value);
    }

    uint64_t get(const Key<words> &key)
    {
        const auto found = map_.find(key);
        return found != map_.end() ? found->second : UINT64_MAX;
    }

    uint64_t take_first()
    {
        const uint64_t value = map_.begin()->second;
        map_.erase(map_.begin());
        return value;
    }

    uint64_t sum_backwards()
    {
        uint64_t sum = 0;
        for (auto entry = map_.rbegin(); entry != map_.rend(); ++entry)
            sum += entry->second;
        return sum;
    }

  private:
    std::map<Key<words>, uint64_t> map_;
};

void require(bool condition)
{
    if (!condition) [[unlikely]]
        throw std::runtime_error("a wrong answer");
}

template <size_t words> Key<words> scattered(uint64_t number)
{
    Key<words> key;
    for (uint64_t &word : key)
        word = number = scramble(number);
    return key;
}

// The bytes allocated, including the allocator's overhead. Memory that an earlier workload freed is
// not counted.
double allocated_bytes()
{
    return static_cast<double>(mallinfo2().uordblks);
}

// Fills one map after another, each with different keys, so that the branch predictor cannot learn
// them.
template <template <size_t> class Map, size_t words>
Figures put_and_get(const std::string &name, uint64_t size, uint64_t total)
{
    double put_ns = 0;
    double get_ns = 0;
    double heap = 0;
    uint64_t done = 0;
    for (; done < total; done += size) {
        const double heap_before = done == 0 ? allocated_bytes() : 0;
        Map<words> map;
        std::vector<uint64_t> order;
        const Stopwatch puts;
        for (uint64_t i = 0; i < size; i++)
            map.put(scattered<words>(done + i), i);
        put_ns += puts.ns();
        if (done == 0)
            heap = allocated_bytes() - heap_before;
        const Shuffle shuffle(size, done + 1);
        for (uint64_t i = 0; i < size; i++)
            order.push_back(shuffle[i]);
        const Stopwatch gets;
        for (const uint64_t i : order)
            require(map.get(scattered<words>(done + i)) == i);
        get_ns += gets.ns();
    }
    return {{name + "_put", put_ns / static_cast<double>(done)},
            {name + "_get", get_ns / static_cast<double>(done)},
            {name + "_memory", heap / static_cast<double>(size)}};
}

constexpr uint64_t small = 1000;

template <typename Map> Figures slide_window(uint64_t total)
{
    Map map;
    for (uint64_t i = 0; i < small; i++)
        map.put({i}, i);
    const Stopwatch watch;
    for (uint64_t i = 0; i < total; i++) {
        map.put({small + i}, small + i);
        require(map.take_first() == i);
    }
    return {{"", watch.ns_per(total)}};
}

template <typename Map> Figures walk_backwards(uint64_t total)
{
    Map map;
    for (uint64_t i = 0; i < small; i++)
        map.put(scattered<1>(i), i);
    const Stopwatch watch;
    uint64_t done = 0;
    for (; done < total; done += small) {
        require(map.sum_backwards() == small * (small - 1) / 2);
        benchmark::ClobberMemory();
    }
    return {{"", watch.ns_per(done)}};
}

template <template <size_t> class Map>
void measure(const Settings &settings, const std::string &version)
{
    benchmark::AddCustomContext("version", version);
    const uint64_t total = settings.entries;
    run_workloads(settings,
                  {{"large", [&] { return put_and_get<Map, 2>("large", total, total); }},
                   {"numbers", [&] { return put_and_get<Map, 1>("numbers", total, total); }},
                   {"small", [&] { return put_and_get<Map, 1>("small", small, total); }},
                   {"window", [&] { return slide_window<Map<1>>(total); }},
                   {"backwards", [&] { return walk_backwards<Map<1>>(total); }}});
}

void measure_map(const Settings &settings)
{
    if (settings.engine == "skipstone")
        measure<SkipstoneMap>(settings, sks_version());
    else if (settings.engine == "std")
        measure<StandardMap>(settings, "of compiler " __VERSION__);
    else
        throw std::invalid_argument("--engine takes skipstone or std, not '" + settings.engine +
                                    "'");
}

} // namespace
} // namespace bench

int main(int argc, char **argv)
{
    bench::Settings defaults;
    defaults.entries = 1'000'000;
    return bench::run_program(argc, argv, defaults, bench::measure_map);
}
