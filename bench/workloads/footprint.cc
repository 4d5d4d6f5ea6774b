// The most memory and disk that a database takes while it is filled, reopened and read.
#include "disk_sampler.h"
#include "workloads.h"

namespace bench
{
namespace
{

enum Seed : uint64_t { seed_fill = 1, seed_gets = 700 };

Figures fill_and_read(Subject &subject)
{
    const Settings &settings = subject.settings;
    const Shuffle order(settings.entries, seed_fill);
    const Stopwatch filling;
    auto client = subject.engine().client();
    KeyBuffer key;
    for (uint64_t i = 0; i < settings.entries; i++)
        client->put(subject.data.key(2 * order[i], key), subject.data.value(2 * order[i]));
    client.reset();
    subject.close();
    const double put_ns = filling.ns_per(settings.entries);

    const Stopwatch opening;
    subject.open();
    const double open_ns = opening.ns();

    const Stopwatch getting;
    get_at_random(subject, settings.reads, Uniform(seed_gets));
    const double get_ns = getting.ns_per(settings.reads);

    const Stopwatch scanning;
    scan_all(subject, true);
    return {{"", put_ns},
            {"footprint_open", open_ns},
            {"footprint_get", get_ns},
            {"footprint_scan", scanning.ns_per(settings.entries)}};
}

} // namespace

Figures footprint(Subject &subject)
{
    subject.discard();
    subject.open();
    DiskSampler sampler(subject.path());
    Figures figures =
        sampler.wait_for(std::async(std::launch::async, fill_and_read, std::ref(subject)));
    sampler.wait_for_rest(subject.settings.rest_ms);
    figures.insert(figures.end(), {"footprint_disk", sampler.peak()});
    figures.insert(figures.end(),
                   {"footprint_heap", sampler.peak_heap() - subject.heap_at_start()});
    return figures;
}

} // namespace bench
