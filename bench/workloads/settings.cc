#include "settings.h"

#include <benchmark/benchmark.h>

#include <charconv>
#include <cstdio>
#include <sstream>
#include <stdexcept>

namespace bench
{
namespace
{

constexpr uint64_t max_count = 1'000'000'000;

void print_help()
{
    std::puts("Runs workloads on one engine. scripts/bench compares engines.\n"
              "  --engine=NAME       the engine to measure\n"
              "  --workloads=A,B     what to run; --workloads=list names them all\n"
              "  --entries=N         entries to store\n"
              "  --reads=N           operations in a workload that reads\n"
              "  --syncs=N           synced puts\n"
              "  --cold-gets=N       gets from a cold page cache\n"
              "  --rest-ms=N         time with no writing that counts as rest\n"
              "  --threads=N         threads of a map, a memtable, fillthreads or readthreads\n"
              "  --cores=N           cores that db-bench may use\n"
              "  --data=FILE         real data for db-bench (bench/workloads/records.h)\n"
              "  --files             the data are whole files, and RocksDB uses blob files\n"
              "  --keys=SHAPE        decimal, random, urls or paths\n"
              "  --value-size=N      bytes in a value\n"
              "  --incompressible    values of random bytes\n"
              "  --no-mmap           Skipstone's option of that name\n"
              "  --budget-mib=N      Skipstone's memory budget\n"
              "  --compat-library=SO another build's library for the engine compat\n"
              "  --directory=PATH    where to make the scratch directory");
    benchmark::PrintDefaultHelp();
}

uint64_t parse_count(const std::string &flag, const std::string &text)
{
    uint64_t count = 0;
    const char *end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, count);
    if (error != std::errc() || stop != end || count == 0 || count > max_count)
        throw std::invalid_argument(flag + " takes a number from 1 to " +
                                    std::to_string(max_count) + ", not '" + text + "'");
    return count;
}

std::vector<std::string> split_names(const std::string &text)
{
    std::vector<std::string> names;
    std::istringstream stream(text);
    for (std::string name; std::getline(stream, name, ',');)
        names.push_back(name);
    return names;
}

void apply_flag(Settings &settings, const std::string &argument)
{
    const size_t equals = argument.find('=');
    const std::string flag = argument.substr(0, equals);
    const std::string value = equals == std::string::npos ? "" : argument.substr(equals + 1);
    if (flag == "--engine")
        settings.engine = value;
    else if (flag == "--workloads")
        settings.workloads = split_names(value);
    else if (flag == "--keys")
        settings.keys = value;
    else if (flag == "--data")
        settings.data = value;
    else if (flag == "--compat-library")
        settings.compat_library = value;
    else if (flag == "--directory")
        settings.directory = value;
    else if (flag == "--entries")
        settings.entries = settings.max_records = parse_count(flag, value);
    else if (flag == "--reads")
        settings.reads = parse_count(flag, value);
    else if (flag == "--syncs")
        settings.syncs = parse_count(flag, value);
    else if (flag == "--cold-gets")
        settings.cold_gets = parse_count(flag, value);
    else if (flag == "--rest-ms")
        settings.rest_ms = parse_count(flag, value);
    else if (flag == "--threads")
        settings.threads = parse_count(flag, value);
    else if (flag == "--cores")
        settings.cores = parse_count(flag, value);
    else if (flag == "--budget-mib")
        settings.budget_mib = parse_count(flag, value);
    else if (flag == "--value-size")
        settings.value_size = parse_count(flag, value);
    else if (argument == "--files")
        settings.files = true;
    else if (argument == "--incompressible")
        settings.incompressible = true;
    else if (argument == "--no-mmap")
        settings.no_mmap = true;
    else if (flag == "--crash-in")
        settings.crash_in = value;
    else
        throw std::invalid_argument("unknown flag " + argument + "; see --help");
}

} // namespace

Settings parse_settings(int argc, char **argv, Settings defaults)
{
    defaults.command.assign(argv, argv + argc);
    benchmark::Initialize(&argc, argv, print_help);
    for (int i = 1; i < argc; i++)
        apply_flag(defaults, argv[i]);
    if (defaults.entries < min_entries)
        throw std::invalid_argument("--entries must be at least " + std::to_string(min_entries));
    if (defaults.files && defaults.data.empty())
        throw std::invalid_argument("--files needs --data");
    return defaults;
}

} // namespace bench
