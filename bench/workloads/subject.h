// The database under measurement, and what its workloads share.
#pragma once

#include "dataset.h"
#include "engines/engine.h"
#include "runner.h"
#include "system.h"

namespace bench
{

// Says which workload wrote a slot's value: a fill, a mix or `overwrite`. `churn` uses the numbers
// from `overwritten` upwards, one for each pass.
enum Generation : uint64_t { filled, updated, overwritten };

class Subject
{
  public:
    explicit Subject(const Settings &chosen);

    // Deletes the database, and returns the path for the next one.
    Path discard();
    void open(bool sync = false);
    void close();
    void reopen();

    Engine &engine() const
    {
        return *engine_;
    }

    Path path() const
    {
        return scratch_.database();
    }

    // The slot of the entry with this rank in popularity. Hot keys are scattered.
    uint64_t slot_by_rank(uint64_t rank) const
    {
        return 2 * popularity_[rank];
    }

    void expect_value(Client &client, uint64_t slot, Generation generation) const
    {
        KeyBuffer key;
        Bytes value;
        expect(client.get(data.key(slot, key), value), "a key is missing", slot);
        expect(value == data.value(slot, generation), "another value", slot);
    }

    void expect_entry(bool found, const Entry &entry, uint64_t slot, Generation generation) const
    {
        expect(found && data.is_key(slot, entry.key), "a scan missed a key", slot);
        expect(entry.value == data.value(slot, generation), "another value in a scan", slot);
    }

    const Settings &settings;
    const Dataset data;
    const Zipf zipf;
    // Holds the latencies of `fillrandom`. It is allocated early, so that it does not count as the
    // engine's heap.
    std::vector<float> latencies;
    // The database is the one that `fillrandom` made.
    bool loaded = false;
    // The database is the one that the cold workloads share.
    bool sorted_and_at_rest = false;

    // The anonymous memory gained since this object was made.
    double heap_growth() const;

    double heap_at_start() const
    {
        return heap_at_start_;
    }

  private:
    const Shuffle popularity_;
    const OpenEngine open_engine_;
    const Scratch scratch_;
    const double heap_at_start_;
    std::unique_ptr<Engine> engine_;
};

// `fillrandom` times one put in this many. The number is prime, so that the samples do not line up
// with page boundaries.
constexpr uint64_t latency_stride = 17;

// The engine's options for a database at `path`.
EngineOptions engine_options(const Settings &settings, const Path &path);

} // namespace bench
