// The workloads that only write, and the time to open what they leave.
#include "workloads.h"

#include <algorithm>
#include <csignal>

namespace bench
{
namespace
{

constexpr uint64_t batch_entries = 1000;
constexpr uint64_t entries_read_back = 2000;

// Which entry is put at each position.
struct Ascending {
    uint64_t operator[](uint64_t position) const
    {
        return position;
    }
};

Shuffle fill_order(const Settings &settings)
{
    return {settings.entries, 1};
}

template <typename Order>
void put_entries(Engine &engine, const Dataset &data, const Order &order, uint64_t count,
                 uint64_t threads, Generation generation)
{
    in_parallel(threads, count, [&](uint64_t begin, uint64_t end) {
        const auto client = engine.client();
        KeyBuffer key;
        for (uint64_t i = begin; i < end; i++) {
            const uint64_t slot = 2 * order[i];
            client->put(data.key(slot, key), data.value(slot, generation));
        }
    });
}

// Checks a sample of the first `count` positions, the last of them included.
template <typename Order>
void read_back(const Subject &subject, const Order &order, uint64_t count, Generation generation)
{
    const auto client = subject.engine().client();
    for (uint64_t i = 0; i < count; i += count / entries_read_back + 1)
        subject.expect_value(*client, 2 * order[count - 1 - i], generation);
}

template <typename Order>
Figures time_puts(Subject &subject, const Order &order, uint64_t count, uint64_t threads,
                  Generation generation)
{
    const Stopwatch watch;
    put_entries(subject.engine(), subject.data, order, count, threads, generation);
    subject.reopen();
    const double ns = watch.ns_per(count);
    read_back(subject, order, count, generation);
    return {{"", ns}};
}

template <typename Order> Figures time_batches(Subject &subject, const Order &order)
{
    const uint64_t count = subject.settings.entries;
    const Stopwatch watch;
    auto client = subject.engine().client();
    KeyBuffer key;
    for (uint64_t begin = 0; begin < count; begin += batch_entries) {
        for (uint64_t i = begin; i < std::min(count, begin + batch_entries); i++) {
            const uint64_t slot = 2 * order[i];
            client->add_to_batch(subject.data.key(slot, key), subject.data.value(slot));
        }
        client->write_batch();
    }
    client.reset();
    subject.reopen();
    const double ns = watch.ns_per(count);
    read_back(subject, order, count, filled);
    return {{"", ns}};
}

void put_and_sample_latency(Subject &subject)
{
    const Shuffle order = fill_order(subject.settings);
    const auto client = subject.engine().client();
    KeyBuffer buffer;
    for (uint64_t i = 0; i < subject.settings.entries; i++) {
        const uint64_t slot = 2 * order[i];
        const Bytes key = subject.data.key(slot, buffer);
        if (i % latency_stride != 0) {
            client->put(key, subject.data.value(slot));
            continue;
        }
        const Stopwatch watch;
        client->put(key, subject.data.value(slot));
        subject.latencies[i / latency_stride] = static_cast<float>(watch.ns());
    }
}

double one_in_a_thousand(std::vector<float> &samples)
{
    const auto at = samples.end() - 1 - std::ssize(samples) / 1000;
    std::ranges::nth_element(samples, at);
    return *at;
}

Figures time_open(Subject &subject)
{
    const Shuffle order = fill_order(subject.settings);
    const Stopwatch watch;
    subject.open();
    subject.expect_value(*subject.engine().client(), 2 * order[0], filled);
    const double ns = watch.ns();
    read_back(subject, order, subject.settings.entries, filled);
    return {{"", ns}};
}

void start_empty(Subject &subject, bool sync = false)
{
    subject.discard();
    subject.open(sync);
}

} // namespace

Figures fill_in_order(Subject &subject)
{
    start_empty(subject);
    return time_puts(subject, Ascending{}, subject.settings.entries, 1, filled);
}

Figures fill_at_random(Subject &subject)
{
    start_empty(subject);
    const double written_before = written_bytes();
    const double cancelled_before = cancelled_bytes();
    const Stopwatch watch;
    put_and_sample_latency(subject);
    subject.reopen();
    const double ns = watch.ns_per(subject.settings.entries);
    const double written = written_bytes() - written_before;
    subject.loaded = true;
    return {{"", ns},
            {"written", written},
            {"written_net", written - (cancelled_bytes() - cancelled_before)},
            {"disk", disk_bytes(subject.path())},
            {"put_p999", one_in_a_thousand(subject.latencies)}};
}

Figures fill_from_threads(Subject &subject, uint64_t threads)
{
    start_empty(subject);
    Figures figures =
        time_puts(subject, fill_order(subject.settings), subject.settings.entries, threads, filled);
    subject.loaded = true;
    return figures;
}

Figures fill_in_batches(Subject &subject, bool in_order)
{
    start_empty(subject);
    return in_order ? time_batches(subject, Ascending{})
                    : time_batches(subject, fill_order(subject.settings));
}

Figures fill_synced(Subject &subject, uint64_t threads)
{
    start_empty(subject, true);
    // Threads share syncs, so more threads need more puts to run for the same time.
    const uint64_t count = subject.settings.syncs * (threads + 1) / 2;
    return time_puts(subject, fill_order(subject.settings),
                     std::min(count, subject.settings.entries), threads, filled);
}

Figures overwrite(Subject &subject)
{
    ensure_loaded(subject);
    subject.loaded = false;
    const uint64_t count = subject.settings.entries;
    return time_puts(subject, Shuffle(count, 2), count, 1, overwritten);
}

void ensure_loaded(Subject &subject)
{
    if (!subject.loaded)
        fill_at_random(subject);
}

Figures open_after_close(Subject &subject)
{
    start_empty(subject);
    put_entries(subject.engine(), subject.data, fill_order(subject.settings),
                subject.settings.entries, 1, filled);
    subject.close();
    return time_open(subject);
}

Figures open_after_crash(Subject &subject)
{
    std::vector<std::string> command = subject.settings.command;
    command.push_back("--crash-in=" + subject.discard().string());
    run_until_killed(command);
    return time_open(subject);
}

void fill_and_die(const Settings &settings)
{
    const auto engine = find_engine(settings.engine)(engine_options(settings, settings.crash_in));
    put_entries(*engine, Dataset(settings), fill_order(settings), settings.entries, 1, filled);
    if (std::raise(SIGKILL) != 0)
        throw std::runtime_error("cannot raise SIGKILL");
}

} // namespace bench
