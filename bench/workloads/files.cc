// This workload uses the database as a store of real files, each under the hash of its contents.
#include "disk_sampler.h"
#include "workloads.h"

namespace bench
{
namespace
{

constexpr uint64_t overwrites_per_file = 4;

enum Seed : uint64_t { seed_fill = 1, seed_gets = 700, seed_overwrites };

// The contents are always those that the database should hold.
struct File {
    std::string key, contents;
};

using Files = std::vector<File>;

// The records come in order of key, which would spare the engines all merging.
Files copy_in_random_order(const Records &records)
{
    const std::vector<Entry> &entries = records.entries();
    const Shuffle order(entries.size(), seed_fill);
    Files files;
    files.reserve(entries.size());
    for (uint64_t i = 0; i < entries.size(); i++) {
        const Entry &entry = entries[order[i]];
        if (entry.value.empty())
            throw std::invalid_argument("--files needs records whose values are not empty");
        files.push_back({std::string(entry.key), std::string(entry.value)});
    }
    return files;
}

void expect_file(Client &client, const Files &files, uint64_t index)
{
    Bytes value;
    expect(client.get(files[index].key, value), "a key is missing", index);
    expect(value == files[index].contents, "another value", index);
}

double time_fill(Subject &subject, const Files &files)
{
    const Stopwatch watch;
    auto client = subject.engine().client();
    for (const File &file : files)
        client->put(file.key, file.contents);
    client.reset();
    subject.reopen();
    return watch.ns_per(files.size());
}

double time_gets(const Subject &subject, const Files &files)
{
    const auto client = subject.engine().client();
    Uniform draws(seed_gets);
    const Stopwatch watch;
    for (uint64_t i = 0; i < subject.settings.reads; i++)
        expect_file(*client, files, draws.below(files.size()));
    return watch.ns_per(subject.settings.reads);
}

// Each overwrite changes the file's last byte, so that a lost one shows while the size of the live
// data stays the same.
double time_overwrites(Subject &subject, Files &files)
{
    const uint64_t count = overwrites_per_file * files.size();
    Uniform draws(seed_overwrites);
    const Stopwatch watch;
    auto client = subject.engine().client();
    for (uint64_t i = 0; i < count; i++) {
        File &file = files[draws.below(files.size())];
        file.contents.back()++;
        client->put(file.key, file.contents);
    }
    client.reset();
    subject.reopen();
    return watch.ns_per(count);
}

void expect_all_files(const Subject &subject, const Files &files)
{
    const auto client = subject.engine().client();
    for (uint64_t i = 0; i < files.size(); i++)
        expect_file(*client, files, i);
}

double wait_for_rest(const Subject &subject)
{
    return DiskSampler(subject.path()).wait_for_rest(subject.settings.rest_ms);
}

} // namespace

// The fill's bytes are counted until its reopen, as those of `fillrandom` are. The overwrites'
// bytes are counted until rest, as those of `churn` are, since they pay for the size at rest.
Figures store_files(Subject &subject, const Records &records)
{
    Files files = copy_in_random_order(records);
    subject.discard();
    subject.open();

    const double before_fill = written_bytes();
    const double fill_ns = time_fill(subject, files);
    const double fill_written = written_bytes() - before_fill;
    const double get_ns = time_gets(subject, files);

    // Work that is left from the fill must not be charged to the overwrites.
    wait_for_rest(subject);
    const double before_overwrites = written_bytes();
    const double overwrite_ns = time_overwrites(subject, files);
    const double at_rest = wait_for_rest(subject);
    const double overwrite_written = written_bytes() - before_overwrites;

    expect_all_files(subject, files);
    return {{"", fill_ns},
            {"files_fill_written", fill_written},
            {"files_get", get_ns},
            {"files_overwrite", overwrite_ns},
            {"files_overwrite_written", overwrite_written},
            {"files_disk_at_rest", at_rest}};
}

} // namespace bench
