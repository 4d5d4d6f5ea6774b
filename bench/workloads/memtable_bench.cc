// Measures the memtable alone, with no log and no flush. It is sized to hold every entry.
#include "dataset.h"
#include "engines/memtable_shim.h"
#include "engines/native.h"
#include "runner.h"

#include <benchmark/benchmark.h>

namespace bench
{
namespace
{

class MemtableWorkloads
{
  public:
    explicit MemtableWorkloads(const Settings &settings) : settings_(settings), data_(settings)
    {
    }

    Figures put(bool in_order)
    {
        start_empty();
        const Shuffle order(settings_.entries, 1);
        const Stopwatch watch;
        in_parallel(settings_.threads, settings_.entries, [&](uint64_t begin, uint64_t end) {
            KeyBuffer key;
            std::vector<uint8_t> scratch(key.size() + settings_.value_size + SHIM_PUT_OVERHEAD);
            for (uint64_t i = begin; i < end; i++) {
                const uint64_t slot = 2 * (in_order ? i : order[i]);
                expect(shim_put(shim_.get(), slice(data_.key(slot, key)), slice(data_.value(slot)),
                                scratch.data()),
                       "the memtable is full", slot);
            }
        });
        return {{"", watch.ns_per(settings_.entries)}};
    }

    Figures get(bool present)
    {
        return time_reads(settings_.threads, [&](uint64_t entry, KeyBuffer &key) {
            const uint64_t slot = 2 * entry + (present ? 0 : 1);
            sks_slice value = {};
            const bool found = shim_get(shim_.get(), slice(data_.key(slot, key)), &value);
            expect(found == present && (!found || view(value) == data_.value(slot)),
                   "another value", slot);
        });
    }

    Figures seek()
    {
        return time_reads(1, [&](uint64_t entry, KeyBuffer &key) {
            const sks_slice target = slice(data_.key(2 * entry, key));
            expect_entry(shim_seek(shim_.get(), &target, &key_, &value_), 2 * entry);
        });
    }

    Figures scan()
    {
        ensure_filled();
        const Stopwatch watch;
        bool found = shim_seek(shim_.get(), nullptr, &key_, &value_);
        for (uint64_t entry = 0; entry < settings_.entries; entry++) {
            expect_entry(found, 2 * entry);
            found = shim_next(shim_.get(), &key_, &value_);
        }
        expect(!found, "a scan went past the end", 2 * settings_.entries);
        return {{"", watch.ns_per(settings_.entries)}};
    }

  private:
    void start_empty()
    {
        KeyBuffer key;
        const size_t entry_size = data_.key(0, key).size() * 2 + settings_.value_size + 80;
        shim_.reset();
        shim_.reset(shim_create(settings_.entries * entry_size));
        if (shim_ == nullptr)
            throw std::bad_alloc();
    }

    void ensure_filled()
    {
        if (shim_ == nullptr)
            put(false);
    }

    template <typename Read> Figures time_reads(uint64_t threads, Read read)
    {
        ensure_filled();
        const Stopwatch watch;
        in_parallel(threads, settings_.reads, [&](uint64_t begin, uint64_t end) {
            Uniform draws(begin);
            KeyBuffer key;
            for (uint64_t i = begin; i < end; i++)
                read(draws.below(settings_.entries), key);
        });
        return {{"", watch.ns_per(settings_.reads)}};
    }

    void expect_entry(bool found, uint64_t slot) const
    {
        expect(found && data_.is_key(slot, view(key_)) && view(value_) == data_.value(slot),
               "another entry", slot);
    }

    const Settings &settings_;
    const Dataset data_;
    Owned<shim, shim_destroy> shim_;
    sks_slice key_{}, value_{}; // where the cursor is
};

void measure_memtable(const Settings &settings)
{
    if (settings.engine != "skipstone")
        throw std::invalid_argument("--engine takes only skipstone here");
    benchmark::AddCustomContext("version", sks_version());
    MemtableWorkloads memtable(settings);
    run_workloads(settings, {{"put", [&] { return memtable.put(false); }},
                             {"get", [&] { return memtable.get(true); }},
                             {"getmissing", [&] { return memtable.get(false); }},
                             {"seek", [&] { return memtable.seek(); }},
                             {"scan", [&] { return memtable.scan(); }},
                             {"putseq", [&] { return memtable.put(true); }}});
}

} // namespace
} // namespace bench

int main(int argc, char **argv)
{
    bench::Settings defaults;
    defaults.entries = 200'000;
    return bench::run_program(argc, argv, defaults, bench::measure_memtable);
}
