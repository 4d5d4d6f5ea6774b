// The bytewise comparator. A database recognizes it by name and never calls it. Only programs call
// it.
#include <leveldb/comparator.h>
#include <leveldb/slice.h>

#include <algorithm>

using leveldb::Comparator;
using leveldb::Slice;

namespace
{

// Truncates the key after the byte at `at`, and increments that byte.
void round_up(std::string &key, size_t at)
{
    key.resize(at + 1);
    key.back() = static_cast<char>(key.back() + 1);
}

class Bytewise final : public Comparator
{
  public:
    int Compare(const Slice &a, const Slice &b) const override
    {
        return a.compare(b);
    }

    const char *Name() const override
    {
        return "leveldb.BytewiseComparator";
    }

    void FindShortestSeparator(std::string *start, const Slice &limit) const override
    {
        const char *end = limit.data() + limit.size();
        const auto [low, high] = std::mismatch(start->begin(), start->end(), limit.data(), end);
        if (low != start->end() && high != end &&
            static_cast<unsigned char>(*high) - static_cast<unsigned char>(*low) > 1)
            round_up(*start, static_cast<size_t>(low - start->begin()));
    }

    void FindShortSuccessor(std::string *key) const override
    {
        const size_t at = key->find_first_not_of('\xff');
        if (at != std::string::npos)
            round_up(*key, at);
    }
};

} // namespace

Comparator::~Comparator() = default;

// Never destroyed, since the destructor of a program's static object may use it.
const Comparator *leveldb::BytewiseComparator()
{
    static const Comparator *const bytewise = new Bytewise;
    return bytewise;
}
