#include "runner.h"

#include <benchmark/benchmark.h>

#include <algorithm>
#include <future>
#include <iostream>
#include <stdexcept>

namespace bench
{
namespace
{

// Runs one workload, unless an earlier workload has failed.
class Step : public benchmark::Fixture
{
  public:
    Step(const Workload &workload, std::string &failure) : workload_(workload), failure_(failure)
    {
        SetName(workload.name.c_str());
        Iterations(1)->Repetitions(1)->Unit(benchmark::kMillisecond);
    }

  protected:
    void BenchmarkCase(benchmark::State &state) override
    {
        while (failure_.empty() && state.KeepRunning()) {
            try {
                for (const auto &[name, figure] : workload_.run())
                    state.counters[name.empty() ? workload_.name : name] = figure;
            } catch (const std::exception &error) {
                failure_ = workload_.name + ": " + error.what();
            }
        }
        if (!failure_.empty())
            state.SkipWithError(failure_.c_str());
    }

  private:
    const Workload &workload_;
    std::string &failure_;
};

} // namespace

bool is_chosen(const Settings &settings, const Workload &workload)
{
    if (settings.workloads.empty())
        return workload.by_default;
    return std::ranges::count(settings.workloads, workload.name) > 0;
}

void run_workloads(const Settings &settings, const std::vector<Workload> &workloads)
{
    if (settings.workloads == std::vector<std::string>{"list"}) {
        for (const Workload &workload : workloads)
            std::cout << workload.name << '\n';
        return;
    }
    for (const std::string &name : settings.workloads)
        if (std::ranges::count(workloads, name, &Workload::name) == 0)
            throw std::invalid_argument("no workload is named '" + name +
                                        "'; see --workloads=list");
    std::string failure;
    for (const Workload &workload : workloads)
        if (is_chosen(settings, workload))
            // NOLINTNEXTLINE(clang-analyzer-cplusplus.NewDeleteLeaks): the library takes it over.
            benchmark::internal::RegisterBenchmarkInternal(new Step(workload, failure));
    benchmark::RunSpecifiedBenchmarks();
    benchmark::ClearRegisteredBenchmarks();
    if (!failure.empty())
        throw std::runtime_error(failure);
}

int run_program(int argc, char **argv, const Settings &defaults,
                void (*program)(const Settings &settings))
{
    try {
        program(parse_settings(argc, argv, defaults));
        return 0;
    } catch (const std::exception &error) {
        std::cerr << argv[0] << ": " << error.what() << '\n';
        return 1;
    }
}

void in_parallel(uint64_t threads, uint64_t count,
                 const std::function<void(uint64_t begin, uint64_t end)> &work)
{
    std::vector<std::future<void>> others;
    for (uint64_t i = 1; i < threads; i++)
        others.push_back(
            std::async(std::launch::async, work, count * i / threads, count * (i + 1) / threads));
    work(0, count / threads);
    for (std::future<void> &other : others)
        other.get();
}

} // namespace bench
