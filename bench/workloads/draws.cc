#include "draws.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace bench
{
namespace
{

constexpr double skew = 0.99;
constexpr uint64_t max_stored_draws = uint64_t{1} << 22;
constexpr uint64_t exact_ranks = 4096;

// The total weight of the ranks up to x, apart from a constant. Beyond the first few thousand
// ranks, this integral is as accurate as the sum.
double tail_weight(double x)
{
    return std::pow(x + 0.5, 1 - skew) / (1 - skew);
}

double tail_rank(double weight)
{
    return std::pow(weight * (1 - skew), 1 / (1 - skew)) - 0.5;
}

} // namespace

Shuffle::Shuffle(uint64_t count, uint64_t seed)
    : count_(count), mask_(std::bit_ceil(count) - 1), multipliers_{scramble(3 * seed) | 1,
                                                                   scramble(3 * seed + 1) | 1,
                                                                   scramble(3 * seed + 2) | 1},
      shift_(static_cast<unsigned>(std::bit_width(mask_)) / 2 + 1)
{
}

Zipf::Zipf(uint64_t count, uint64_t draws)
    : ranks_(std::bit_ceil(std::min(draws, max_stored_draws)))
{
    std::vector<double> head(std::min(count, exact_ranks));
    double head_weight = 0;
    for (size_t i = 0; i < head.size(); i++)
        head[i] = head_weight += std::pow(static_cast<double>(i + 1), -skew);
    const double offset = tail_weight(static_cast<double>(head.size())) - head_weight;
    const double total = tail_weight(static_cast<double>(count)) - offset;

    for (size_t i = 0; i < ranks_.size(); i++) {
        const double weight = std::ldexp(static_cast<double>(scramble(i)), -64) * total;
        const auto rank =
            weight < head_weight
                ? static_cast<uint64_t>(std::ranges::upper_bound(head, weight) - head.begin())
                : static_cast<uint64_t>(tail_rank(weight + offset));
        ranks_[i] = static_cast<uint32_t>(std::min(rank, count - 1));
    }
}

} // namespace bench
