// The workloads that only read.
#include "workloads.h"

namespace bench
{
namespace
{

// Each workload draws different keys, so that it gains nothing from what the previous one cached.
enum Seed : uint64_t { seed_gets = 1, seed_missing = 100, seed_seeks };

template <typename Reads> Figures time_reads(Subject &subject, uint64_t count, Reads reads)
{
    ensure_loaded(subject);
    const Stopwatch watch;
    reads();
    return {{"", watch.ns_per(count)}};
}

} // namespace

void get_at_random(const Subject &subject, uint64_t count, Uniform draws)
{
    const auto client = subject.engine().client();
    for (uint64_t i = 0; i < count; i++)
        subject.expect_value(*client, 2 * draws.below(subject.settings.entries), filled);
}

void get_absent_keys(const Subject &subject, uint64_t count, Uniform draws)
{
    const auto client = subject.engine().client();
    KeyBuffer key;
    Bytes value;
    for (uint64_t i = 0; i < count; i++) {
        const uint64_t slot = 2 * draws.below(subject.settings.entries - 1) + 1;
        expect(!client->get(subject.data.key(slot, key), value), "a key never put", slot);
    }
}

void scan_all(const Subject &subject, bool forwards)
{
    const uint64_t count = subject.settings.entries;
    const auto client = subject.engine().client();
    client->open_iterator();
    Entry entry;
    bool found = forwards ? client->first(entry) : client->last(entry);
    for (uint64_t i = 0; i < count; i++) {
        subject.expect_entry(found, entry, 2 * (forwards ? i : count - 1 - i), filled);
        found = forwards ? client->next(entry) : client->prev(entry);
    }
    expect(!found, "a scan went past the end", 2 * count);
}

Figures read_at_random(Subject &subject, uint64_t threads)
{
    const uint64_t count = subject.settings.reads;
    return time_reads(subject, count, [&] {
        in_parallel(threads, count, [&](uint64_t begin, uint64_t end) {
            get_at_random(subject, end - begin, Uniform(seed_gets + threads + (begin << 8)));
        });
    });
}

Figures read_hot(Subject &subject)
{
    const uint64_t count = subject.settings.reads;
    return time_reads(subject, count, [&] {
        const auto client = subject.engine().client();
        for (uint64_t i = 0; i < count; i++)
            subject.expect_value(*client, subject.slot_by_rank(subject.zipf[i]), filled);
    });
}

Figures read_missing(Subject &subject)
{
    const uint64_t count = subject.settings.reads;
    return time_reads(subject, count,
                      [&] { get_absent_keys(subject, count, Uniform(seed_missing)); });
}

Figures seek_and_step(Subject &subject)
{
    const uint64_t count = subject.settings.reads / 4 + 1;
    return time_reads(subject, count, [&] {
        const auto client = subject.engine().client();
        Uniform draws(seed_seeks);
        KeyBuffer key;
        Entry entry;
        for (uint64_t i = 0; i < count; i++) {
            const uint64_t slot = 2 * draws.below(subject.settings.entries - steps_after_seek);
            client->open_iterator();
            subject.expect_entry(client->seek(subject.data.key(slot, key), entry), entry, slot,
                                 filled);
            for (uint64_t step = 1; step <= steps_after_seek; step++)
                subject.expect_entry(client->next(entry), entry, slot + 2 * step, filled);
            client->close_iterator();
        }
    });
}

Figures scan_forwards(Subject &subject)
{
    return time_reads(subject, subject.settings.entries, [&] { scan_all(subject, true); });
}

Figures scan_backwards(Subject &subject)
{
    return time_reads(subject, subject.settings.entries, [&] { scan_all(subject, false); });
}

} // namespace bench
