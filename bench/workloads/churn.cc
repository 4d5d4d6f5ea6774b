// A long run of overwrites, and what it costs in stalls, write amplification and space.
#include "disk_sampler.h"
#include "workloads.h"

#include <algorithm>
#include <future>

namespace bench
{
namespace
{

// A pass is as many overwrites as there are entries. Keys are drawn with replacement, so a pass
// misses some entries and repeats others.
constexpr uint64_t passes = 4;
constexpr uint64_t overwrite_seed = 11;

// Calls `visit` with the entry and the generation of each overwrite, the same ones every time.
template <typename Visit> void for_each_overwrite(uint64_t entries, Visit visit)
{
    Uniform draws(overwrite_seed);
    for (uint64_t pass = 0; pass < passes; pass++)
        for (uint64_t i = 0; i < entries; i++)
            visit(draws.below(entries), static_cast<Generation>(overwritten + pass));
}

struct PutTimes {
    double mean_ns, longest_ns;
};

// A stall may hit any put, so all are timed. One reading of the clock ends a put and begins the
// next, which halves what the timing adds.
PutTimes time_overwrites(const Subject &subject)
{
    const auto client = subject.engine().client();
    KeyBuffer key;
    double elapsed = 0;
    double longest = 0;
    const Stopwatch watch;
    for_each_overwrite(subject.settings.entries, [&](uint64_t entry, Generation generation) {
        client->put(subject.data.key(2 * entry, key), subject.data.value(2 * entry, generation));
        const double now = watch.ns();
        longest = std::max(longest, now - elapsed);
        elapsed = now;
    });
    return {elapsed / static_cast<double>(passes * subject.settings.entries), longest};
}

// Replays the random draws, so that the timed loop need not record the overwrites.
void expect_last_values(const Subject &subject)
{
    std::vector<Generation> last(subject.settings.entries, filled);
    for_each_overwrite(last.size(),
                       [&](uint64_t entry, Generation generation) { last[entry] = generation; });
    const auto client = subject.engine().client();
    client->open_iterator();
    Entry entry;
    bool found = client->first(entry);
    for (uint64_t i = 0; i < last.size(); i++) {
        subject.expect_entry(found, entry, 2 * i, last[i]);
        found = client->next(entry);
    }
    expect(!found, "a scan went past the last key", 2 * last.size());
    client->close_iterator();
}

} // namespace

// Bytes written are `write_bytes` of /proc/self/io, for all threads, from the first overwrite until
// background work ends. The kernel counts a page whenever the process dirties it, by write() or
// through a shared mapping. So the count includes a mapped log, which `wchar` would miss, and a
// file that is deleted before it reaches the device. On tmpfs nothing is counted.
Figures churn(Subject &subject)
{
    fill_at_random(subject);
    subject.loaded = false;

    const double written_before = written_bytes();
    DiskSampler disk(subject.path());
    const PutTimes times =
        disk.wait_for(std::async(std::launch::async, time_overwrites, std::cref(subject)));
    const double at_rest = disk.wait_for_rest(subject.settings.rest_ms);
    const double written = written_bytes() - written_before;

    subject.reopen();
    expect_last_values(subject);
    return {{"", times.mean_ns},
            {"churn_longest_put", times.longest_ns},
            {"churn_written", written},
            {"churn_disk_peak", disk.peak()},
            {"churn_disk_at_rest", at_rest}};
}

} // namespace bench
