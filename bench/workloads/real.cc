// The workloads on real data. They mirror the workloads of the same names on synthetic data. The
// code is separate so that no timed loop has to branch on the kind of data.
#include "disk_sampler.h"
#include "trace.h"
#include "workloads.h"

#include <algorithm>

namespace bench
{
namespace
{

constexpr uint64_t entries_per_seek = 1 + steps_after_seek;

enum Seed : uint64_t { seed_fill = 1, seed_gets = 600, seed_seeks };

Trace fill_trace(const Records &records, uint64_t count)
{
    const Shuffle order(count, seed_fill);
    return {records, count, [&](uint64_t i) { return order[i]; }};
}

Trace uniform_trace(const Records &records, const Settings &settings)
{
    Uniform draws(seed_gets);
    return {records, settings.reads, [&](uint64_t) { return draws.below(settings.entries); }};
}

Trace hot_trace(const Records &records, const Subject &subject)
{
    return {records, subject.settings.reads,
            [&](uint64_t i) { return subject.slot_by_rank(subject.zipf[i]) / 2; }};
}

// The target of each seek, followed by the entries that its steps are to find.
Trace seek_trace(const Records &records, const Settings &settings)
{
    Uniform draws(seed_seeks);
    uint64_t target = 0;
    return {records, (settings.reads / 4 + 1) * entries_per_seek, [&](uint64_t i) {
                if (i % entries_per_seek == 0)
                    target = draws.below(settings.entries - steps_after_seek);
                return target + i % entries_per_seek;
            }};
}

bool runs(const Subject &subject, const std::string &workload)
{
    return is_chosen(subject.settings, {.name = workload, .run = nullptr});
}

void expect_entry(bool found, const Entry &entry, const Entry &wanted, uint64_t position)
{
    expect(found && entry.key == wanted.key, "a scan missed a key", position);
    expect(entry.value == wanted.value, "another value in a scan", position);
}

Trace sorted_trace(const Records &records, const Settings &settings)
{
    return {records, settings.entries, std::identity()};
}

// The traces of all the chosen workloads are made before the fill, so that compaction gets no pause
// between the fill and the reads. The other traces stay empty.
class RealWorkloads
{
  public:
    RealWorkloads(Subject &subject, const Records &records)
        : puts(fill_trace(records, subject.settings.entries)),
          uniform(runs(subject, "readrandom") ? uniform_trace(records, subject.settings) : Trace()),
          hot(runs(subject, "readhot") ? hot_trace(records, subject) : Trace()),
          seeks(runs(subject, "seek10") ? seek_trace(records, subject.settings) : Trace()),
          sorted(runs(subject, "readseq") ? sorted_trace(records, subject.settings) : Trace()),
          subject_(subject)
    {
    }

    Figures fill()
    {
        subject_.discard();
        subject_.open();
        Trace::Reader reader(puts);
        const Stopwatch watch;
        auto client = subject_.engine().client();
        for (uint64_t i = 0; i < puts.size(); i++) {
            const Entry entry = reader.next();
            client->put(entry.key, entry.value);
        }
        client.reset();
        subject_.reopen();
        subject_.loaded = true;
        return {{"", watch.ns_per(puts.size())}};
    }

    Figures get(const Trace &trace)
    {
        const auto client = loaded_client();
        Bytes value;
        Trace::Reader reader(trace);
        const Stopwatch watch;
        for (uint64_t i = 0; i < trace.size(); i++) {
            const Entry wanted = reader.next();
            expect(client->get(wanted.key, value), "a key is missing", i);
            expect(value == wanted.value, "another value", i);
        }
        return {{"", watch.ns_per(trace.size())}};
    }

    Figures seek_and_step()
    {
        const auto client = loaded_client();
        Entry entry;
        Trace::Reader reader(seeks);
        const Stopwatch watch;
        for (uint64_t i = 0; i < seeks.size(); i += entries_per_seek) {
            const Entry target = reader.next();
            client->open_iterator();
            expect_entry(client->seek(target.key, entry), entry, target, i);
            for (uint64_t step = i + 1; step < i + entries_per_seek; step++)
                expect_entry(client->next(entry), entry, reader.next(), step);
            client->close_iterator();
        }
        return {{"", watch.ns_per(seeks.size() / entries_per_seek)}};
    }

    Figures scan()
    {
        const auto client = loaded_client();
        Entry entry;
        Trace::Reader reader(sorted);
        const Stopwatch watch;
        client->open_iterator();
        bool found = client->first(entry);
        for (uint64_t i = 0; i < sorted.size(); i++) {
            expect_entry(found, entry, reader.next(), i);
            found = client->next(entry);
        }
        expect(!found, "a scan went past the end", sorted.size());
        client->close_iterator();
        return {{"", watch.ns_per(sorted.size())}};
    }

    Figures disk_at_rest()
    {
        if (!subject_.loaded)
            fill();
        return {{"", DiskSampler(subject_.path()).wait_for_rest(subject_.settings.rest_ms)}};
    }

    // Every iterator must see the key that was put just before it, so no work on the memtable can
    // be put off.
    Figures put_and_seek()
    {
        subject_.discard();
        subject_.open();
        const uint64_t count = std::min(puts.size(), subject_.settings.reads);
        const auto client = subject_.engine().client();
        Entry entry;
        Trace::Reader reader(puts);
        const Stopwatch watch;
        for (uint64_t i = 0; i < count; i++) {
            const Entry wanted = reader.next();
            client->put(wanted.key, wanted.value);
            client->open_iterator();
            expect_entry(client->seek(wanted.key, entry), entry, wanted, i);
            client->close_iterator();
        }
        return {{"", watch.ns_per(count)}};
    }

    const Trace puts, uniform, hot, seeks, sorted;

  private:
    std::unique_ptr<Client> loaded_client()
    {
        if (!subject_.loaded)
            fill();
        return subject_.engine().client();
    }

    Subject &subject_;
};

} // namespace

std::vector<Workload> real_workloads(Subject &subject, const Records &records)
{
    const auto real = std::make_shared<RealWorkloads>(subject, records);
    return {
        {"fillrandom", [=] { return real->fill(); }},
        {"readrandom", [=] { return real->get(real->uniform); }},
        {"readhot", [=] { return real->get(real->hot); }},
        {"seek10", [=] { return real->seek_and_step(); }},
        {"readseq", [=] { return real->scan(); }},
        {"diskrest", [=] { return real->disk_at_rest(); }},
        {"putseek", [=] { return real->put_and_seek(); }, false},
    };
}

} // namespace bench
