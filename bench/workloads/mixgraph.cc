// RocksDB's model of production traffic, from "Characterizing, Modeling, and Benchmarking RocksDB
// Key-Value Workloads at Facebook" (Cao and others, FAST 2020), with its published parameters.
#include "workloads.h"

#include <algorithm>
#include <cmath>

namespace bench
{
namespace
{

constexpr uint64_t get_percent = 85;
constexpr uint64_t put_percent = 14; // the rest are seeks
constexpr uint64_t key_ranges = 30;
constexpr size_t key_size = 48;
constexpr uint32_t max_value_size = 1024;
constexpr uint32_t max_scan_length = 10'000;
// Values are cut from a pool that stays in the processor's cache.
constexpr uint32_t pool_size = uint32_t{256} << 10;

enum Seed : uint64_t { seed_fill = 1, seed_ranges = 700, seed_draws };

// Above 0, and up to 1.
double draw_fraction(Uniform &draws)
{
    constexpr int bits = 53;
    return std::ldexp(static_cast<double>(draws.below(uint64_t{1} << bits) + 1), -bits);
}

// Draws from a generalized Pareto distribution, from 1 to `limit`. The tail wraps round, as in
// RocksDB's db_bench. Clamping the tail would give one scan in twenty the greatest length.
uint32_t draw_pareto(Uniform &draws, double k, double sigma, uint32_t limit)
{
    const double x = sigma * (std::pow(draw_fraction(draws), -k) - 1) / k;
    return static_cast<uint32_t>(std::fmod(x, limit)) + 1;
}

// Draws a key range by popularity, and then any entry in the range. The hottest range gets four
// draws in five.
class KeyRanges
{
  public:
    explicit KeyRanges(uint64_t entries) : entries_(entries)
    {
        double sum = 0;
        for (size_t i = 0; i < key_ranges; i++) {
            const auto rank = static_cast<double>(i + 1);
            sum += 14.18 * std::exp(-2.917 * rank) + 0.0164 * std::exp(-0.08082 * rank);
            heat_up_to_[i] = sum;
        }
    }

    uint32_t draw(Uniform &draws) const
    {
        const double heat = draw_fraction(draws) * heat_up_to_.back();
        const auto rank = std::ranges::lower_bound(heat_up_to_, heat) - heat_up_to_.begin();
        const uint64_t range = places_[static_cast<uint64_t>(rank)];
        const uint64_t begin = entries_ * range / key_ranges;
        const uint64_t end = entries_ * (range + 1) / key_ranges;
        return static_cast<uint32_t>(begin + draws.below(end - begin));
    }

  private:
    uint64_t entries_;
    std::array<double, key_ranges> heat_up_to_{};
    Shuffle places_{key_ranges, seed_ranges};
};

// A part of the pool.
struct Value {
    uint32_t offset, size;
};

struct Operation {
    enum Kind : uint8_t { get, put, seek } kind;
    uint32_t entry;
    uint32_t length; // the number of entries that the operation touches
};

// All operations are drawn in advance and applied to a model, so the timed loop only reads two
// arrays sequentially.
struct Script {
    explicit Script(const Settings &settings) : current(settings.entries)
    {
        for (Value &value : current)
            value = draw_value();
        initial = current;
        const KeyRanges ranges(settings.entries);
        for (uint64_t i = 0; i < settings.reads; i++)
            add_operation(ranges.draw(draws_));
    }

    std::vector<Value> initial, current; // by entry, before and after the operations
    std::vector<Operation> operations;
    std::vector<Value> values; // for each entry that an operation touches, to put or to expect

  private:
    Value draw_value()
    {
        const auto offset = static_cast<uint32_t>(draws_.below(pool_size - max_value_size));
        return {offset, draw_pareto(draws_, 0.2615, 25.45, max_value_size)};
    }

    void add_operation(uint32_t entry)
    {
        Operation operation{Operation::get, entry, 1};
        const uint64_t percent = draws_.below(100);
        if (percent >= get_percent + put_percent) {
            operation.kind = Operation::seek;
            operation.length = std::min(draw_pareto(draws_, 2.517, 14.236, max_scan_length),
                                        static_cast<uint32_t>(current.size() - entry));
        } else if (percent >= get_percent) {
            operation.kind = Operation::put;
            current[entry] = draw_value();
        }
        operations.push_back(operation);
        const auto first = current.begin() + entry;
        values.insert(values.end(), first, first + operation.length);
    }

    Uniform draws_{seed_draws};
};

// Applies operations to an engine, and checks the answers.
class Player
{
  public:
    Player(Engine &engine, Bytes pool) : client_(engine.client()), pool_(pool)
    {
        key_.fill('0');
    }

    void play(const Operation &operation, const Value *values)
    {
        if (operation.kind == Operation::get)
            get(operation.entry, *values);
        else if (operation.kind == Operation::put)
            put(operation.entry, *values);
        else
            scan(operation.entry, operation.length, values);
    }

    void put(uint64_t entry, Value value)
    {
        client_->put(key(entry), bytes(value));
    }

    void scan(uint64_t first, uint64_t length, const Value *values)
    {
        Entry entry;
        client_->open_iterator();
        for (uint64_t i = 0; i < length; i++) {
            const bool found = i == 0 ? client_->seek(key(first), entry) : client_->next(entry);
            expect(found && is_key(first + i, entry.key), "a scan missed a key", first + i);
            expect(entry.value == bytes(values[i]), "another value in a scan", first + i);
        }
        client_->close_iterator();
    }

  private:
    void get(uint64_t entry, Value wanted)
    {
        Bytes value;
        expect(client_->get(key(entry), value), "a key is missing", entry);
        expect(value == bytes(wanted), "another value", entry);
    }

    // As db_bench has it: a big-endian number, padded with the digit 0.
    Bytes key(uint64_t entry)
    {
        const uint64_t number = htobe64(entry);
        std::memcpy(key_.data(), &number, sizeof number);
        return {key_.data(), key_size};
    }

    // Comparing with key() would cause a store-forwarding stall: a wide load of bytes just stored.
    bool is_key(uint64_t entry, Bytes key) const
    {
        const uint64_t number = htobe64(entry);
        constexpr size_t head = sizeof number;
        return key.size() == key_size && std::memcmp(key.data(), &number, head) == 0 &&
               std::memcmp(key.data() + head, key_.data() + head, key_size - head) == 0;
    }

    Bytes bytes(Value value) const
    {
        return {pool_.data() + value.offset, value.size};
    }

    std::unique_ptr<Client> client_;
    Bytes pool_;
    std::array<char, key_size> key_{};
};

void load(Player player, const std::vector<Value> &values)
{
    const Shuffle order(values.size(), seed_fill);
    for (uint64_t i = 0; i < values.size(); i++)
        player.put(order[i], values[order[i]]);
}

void play(Player player, const Script &script)
{
    const Value *values = script.values.data();
    for (const Operation &operation : script.operations) {
        player.play(operation, values);
        values += operation.length;
    }
}

} // namespace

Figures mixgraph(Subject &subject)
{
    const Script script(subject.settings);
    const std::string pool = make_values(1, pool_size, subject.settings.incompressible);
    subject.discard();
    subject.open();
    load({subject.engine(), pool}, script.initial);
    subject.reopen();

    const Stopwatch watch;
    play({subject.engine(), pool}, script);
    subject.reopen();
    const double ns = watch.ns_per(script.operations.size());

    Player(subject.engine(), pool).scan(0, script.current.size(), script.current.data());
    return {{"", ns}};
}

} // namespace bench
