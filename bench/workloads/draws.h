// Seeded choices of entries, cheap enough to make inside a timed loop.
#pragma once

#include <cstdint>
#include <vector>

namespace bench
{

inline uint64_t scramble(uint64_t x)
{
    x = (x + 1) * 0x9e3779b97f4a7c15;
    x = (x ^ (x >> 32)) * 0xd6e8feb86659fd93;
    return x ^ (x >> 32);
}

// Scales 64 random bits to a number below `limit`.
inline uint64_t scale(uint64_t bits, uint64_t limit)
{
    return static_cast<uint64_t>((static_cast<__uint128_t>(bits) * limit) >> 64);
}

class Uniform
{
  public:
    explicit Uniform(uint64_t seed) : state_(scramble(seed))
    {
    }

    uint64_t below(uint64_t limit)
    {
        return scale(scramble(state_++), limit);
    }

  private:
    uint64_t state_;
};

// A random order of the numbers below `count`, which takes no memory.
class Shuffle
{
  public:
    Shuffle(uint64_t count, uint64_t seed);

    // Cycle walking: each round permutes the numbers up to `mask_`. Repeating the round until the
    // result is in range gives a permutation of the numbers below `count_`.
    uint64_t operator[](uint64_t x) const
    {
        do {
            for (const uint64_t odd : multipliers_) {
                x = (x * odd + (odd >> 32)) & mask_;
                x ^= x >> shift_;
            }
        } while (x >= count_);
        return x;
    }

  private:
    uint64_t count_, mask_, multipliers_[3];
    unsigned shift_;
};

// Ranks below `count`, drawn ahead of time from Zipf(0.99). Rank 0 is the most frequent.
class Zipf
{
  public:
    Zipf(uint64_t count, uint64_t draws);

    uint64_t operator[](uint64_t draw) const
    {
        return ranks_[draw & (ranks_.size() - 1)];
    }

  private:
    std::vector<uint32_t> ranks_;
};

} // namespace bench
