// Times Skipstone's own features, each against the same work done without the feature.
#include "engines/skipstone.h"
#include "workloads.h"

#include <algorithm>

namespace bench
{
namespace
{

using Loader = Owned<sks_loader, sks_loader_destroy>;

constexpr uint64_t live_range_deletes = 10'000;
constexpr size_t keys_per_multi_get = 100;

sks_db *database(const Subject &subject)
{
    return native_handle(subject.engine());
}

void delete_slots(const Subject &subject, uint64_t from, uint64_t to)
{
    KeyBuffer from_key;
    KeyBuffer to_key;
    sks_range range = {};
    range.from = slice(subject.data.key(from, from_key));
    range.to = slice(subject.data.key(to, to_key));
    check(sks_delete_range(database(subject), &range, 0));
}

void expect_absent(const Subject &subject, uint64_t slot)
{
    KeyBuffer key;
    expect(!check(sks_get(database(subject), slice(subject.data.key(slot, key)), nullptr)),
           "a deleted key is there", slot);
}

// Returns the nanoseconds for one entry, a close and a reopen included.
double bulk_load(Subject &subject)
{
    subject.discard();
    subject.open();
    const Stopwatch watch;
    auto loader = create<Loader>(sks_loader_create, database(subject));
    KeyBuffer key;
    for (uint64_t slot = 0; slot < 2 * subject.settings.entries; slot += 2)
        check(sks_loader_put(loader.get(), slice(subject.data.key(slot, key)),
                             slice(subject.data.value(slot))));
    check(sks_loader_commit(loader.get()));
    loader.reset();
    subject.reopen();
    return watch.ns_per(subject.settings.entries);
}

// Gets entries with an even number, which get_among_range_deletes() does not delete.
double time_surviving_gets(const Subject &subject, uint64_t seed)
{
    const auto client = subject.engine().client();
    Uniform draws(seed);
    const Stopwatch watch;
    for (uint64_t i = 0; i < subject.settings.reads; i++)
        subject.expect_value(*client, 4 * draws.below(subject.settings.entries / 2), filled);
    return watch.ns_per(subject.settings.reads);
}

double time_groups(const Subject &subject, uint64_t count, uint64_t seed, bool together)
{
    sks_db *db = database(subject);
    std::array<uint64_t, keys_per_multi_get> slots{};
    std::array<KeyBuffer, keys_per_multi_get> buffers{};
    std::array<sks_slice, keys_per_multi_get> keys{};
    std::array<Buffer, keys_per_multi_get> values;
    std::array<bool, keys_per_multi_get> found{};
    static_assert(sizeof(Buffer) == sizeof(sks_buffer));
    Uniform draws(seed);
    const uint64_t groups = (count + keys_per_multi_get - 1) / keys_per_multi_get;
    const Stopwatch watch;
    for (uint64_t group = 0; group < groups; group++) {
        for (size_t i = 0; i < keys.size(); i++) {
            slots[i] = 2 * draws.below(subject.settings.entries);
            keys[i] = slice(subject.data.key(slots[i], buffers[i]));
        }
        if (together)
            check(sks_get_many(db, keys.data(), keys.size(), values.data(), found.data()));
        else
            for (size_t i = 0; i < keys.size(); i++)
                found[i] = check(sks_get(db, keys[i], &values[i]));
        for (size_t i = 0; i < keys.size(); i++)
            expect(found[i] && values[i].bytes() == subject.data.value(slots[i]), "another value",
                   slots[i]);
    }
    return watch.ns_per(groups * keys.size());
}

double median(std::vector<double> samples)
{
    std::ranges::sort(samples);
    return samples[samples.size() / 2];
}

} // namespace

// A single call cannot be timed reliably, so each result is the median over several databases. A
// few puts come first, so that neither timed call pays for the first write to a log.
Figures delete_range_against_put(Subject &subject)
{
    const uint64_t end = 2 * subject.settings.entries;
    std::vector<double> puts;
    std::vector<double> deletes;
    for (int round = 0; round < 5; round++) {
        bulk_load(subject);
        const auto client = subject.engine().client();
        KeyBuffer key;
        for (uint64_t slot = 1; slot < 20; slot += 2) {
            const Stopwatch watch;
            client->put(subject.data.key(slot, key), subject.data.value(slot));
            puts.push_back(watch.ns());
        }
        const Stopwatch watch;
        delete_slots(subject, 0, end);
        deletes.push_back(watch.ns());
        Entry entry;
        client->open_iterator();
        expect(!client->first(entry), "a deleted key is there", 0);
    }
    return {{"", median(deletes)}, {"rangedelete_plain", median(puts)}};
}

Figures get_among_range_deletes(Subject &subject)
{
    ensure_loaded(subject);
    subject.loaded = false;
    time_surviving_gets(subject, 300); // warm-up: faults in the tables' pages
    const double before = time_surviving_gets(subject, 301);

    // While a snapshot sees the entries, compaction cannot retire the range deletes.
    const auto snapshot = create<Database>(sks_snapshot, database(subject));
    const uint64_t pairs = subject.settings.entries / 2;
    const uint64_t count = std::min(live_range_deletes, pairs);
    const Shuffle order(pairs, 4);
    for (uint64_t i = 0; i < count; i++)
        delete_slots(subject, 4 * order[i] + 1, 4 * order[i] + 4);
    const double after = time_surviving_gets(subject, 302);
    for (uint64_t i = 0; i < count; i++)
        expect_absent(subject, 4 * order[i] + 2);
    return {{"", after}, {"rangeget_plain", before}};
}

Figures bulk_load_against_batches(Subject &subject)
{
    const double batches = fill_in_batches(subject, true).at("");
    const double load = bulk_load(subject);
    subject.loaded = true;
    scan_forwards(subject);
    subject.loaded = false;
    return {{"", load}, {"bulkload_plain", batches}};
}

Figures multi_get_against_loop(Subject &subject)
{
    ensure_loaded(subject);
    const uint64_t count = subject.settings.reads;
    time_groups(subject, count, 400, false); // warm-up: faults in the tables' pages
    const double loop = time_groups(subject, count, 401, false);
    return {{"", time_groups(subject, count, 402, true)}, {"multiget_plain", loop}};
}

// The two measurements read different keys, because the device may have a cache of its own.
Figures cold_multi_get_against_loop(Subject &subject)
{
    const uint64_t count = subject.settings.cold_gets;
    reopen_with_cold_data(subject);
    const double loop = time_groups(subject, count, 403, false);
    reopen_with_cold_data(subject);
    return {{"", time_groups(subject, count, 404, true)}, {"coldmultiget_plain", loop}};
}

} // namespace bench
