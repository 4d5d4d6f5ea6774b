// The Bloom filter policy. A database uses Skipstone's own filter instead, so this code serves only
// programs that call the policy themselves, or wrap it in a policy of their own.
#include "built_in.h"

#include <algorithm>
#include <cstdint>

using leveldb::FilterPolicy;
using leveldb::Slice;

namespace
{

// A filter is its bits, then a byte that holds this mark and the number of probes. The bits differ
// from LevelDB's. But each library treats a filter with the other's last byte as "may match", so a
// stored filter never gives a false negative.
constexpr unsigned mark = 0x80;
constexpr int most_probes = 30;
constexpr size_t least_bytes = 8;

// The bit positions for one key. Filters are stored on disk, so this hash must never change.
class Probes
{
  public:
    Probes(const Slice &key, size_t bytes) : bits_(8 * bytes), state_(key.size())
    {
        for (size_t i = 0; i < key.size(); i++)
            stir(static_cast<unsigned char>(key[i]));
    }

    size_t next()
    {
        stir(1);
        return state_ % bits_;
    }

  private:
    void stir(uint64_t input)
    {
        state_ = (state_ + input + 1) * 0x9e3779b97f4a7c15U;
        state_ ^= state_ >> 29;
    }

    size_t bits_;
    uint64_t state_;
};

class Bloom final : public FilterPolicy
{
  public:
    explicit Bloom(int bits_per_key)
        : bits_per_key_(static_cast<size_t>(std::max(bits_per_key, 0))),
          // The best number is the bits for each key, times the natural logarithm of 2.
          probes_(static_cast<unsigned>(std::clamp(bits_per_key * 0.7, 1.0, double{most_probes})))
    {
    }

    const char *Name() const override
    {
        return "leveldb.BuiltinBloomFilter2";
    }

    void CreateFilter(const Slice *keys, int n, std::string *dst) const override
    {
        const size_t bytes =
            std::max((static_cast<size_t>(n) * bits_per_key_ + 7) / 8, least_bytes);
        std::string filter(bytes, '\0');
        for (int i = 0; i < n; i++) {
            Probes probes(keys[i], bytes);
            for (unsigned left = probes_; left > 0; left--) {
                const size_t bit = probes.next();
                filter[bit / 8] = static_cast<char>(filter[bit / 8] | 1 << bit % 8);
            }
        }
        dst->append(filter).push_back(static_cast<char>(mark | probes_));
    }

    bool KeyMayMatch(const Slice &key, const Slice &filter) const override
    {
        if (filter.size() < 2)
            return false;
        const size_t bytes = filter.size() - 1;
        Probes probes(key, bytes);
        for (unsigned left = static_cast<unsigned char>(filter[bytes]); left > mark; left--) {
            const size_t bit = probes.next();
            if ((filter[bit / 8] & 1 << bit % 8) == 0)
                return false;
        }
        return true;
    }

  private:
    size_t bits_per_key_;
    unsigned probes_;
};

} // namespace

FilterPolicy::~FilterPolicy() = default;

const FilterPolicy *leveldb::NewBloomFilterPolicy(int bits_per_key)
{
    return new Bloom(bits_per_key);
}

bool drop_in::is_built_in(const FilterPolicy &policy)
{
    return same_class<FilterPolicy>(policy, Bloom(0));
}
