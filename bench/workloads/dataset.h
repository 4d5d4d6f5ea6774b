// The keys and values of a run. Both are computed from a number, called the slot, so checking an
// answer takes no memory.
//
// Keys sort in the order of their slots. Entry i has slot 2i. The keys of odd slots are absent.
#pragma once

#include "draws.h"
#include "engines/bytes.h"
#include "settings.h"

#include <endian.h>

#include <array>
#include <cstring>
#include <string>
#include <vector>

namespace bench
{

using KeyBuffer = std::array<char, 192>;

class Dataset
{
  public:
    explicit Dataset(const Settings &settings);

    // The result points into `buffer`.
    Bytes key(uint64_t slot, KeyBuffer &buffer) const
    {
        char *out = buffer.data();
        if (shape_ != Shape::nested) {
            const auto [high, low] = short_key(slot);
            store(out, high);
            store(out + 8, low);
            return {out, 16};
        }
        const auto &[directory, number, ending] = nested_key(slot);
        char *digits = directory.copy_to(out);
        store(digits, number);
        return {out, ending.copy_to(digits + 8)};
    }

    // Whether `key` is the key of `slot`. Building that key with key() to compare it would cost
    // more than a step of a fast scan.
    bool is_key(uint64_t slot, Bytes key) const
    {
        if (shape_ != Shape::nested) {
            const auto [high, low] = short_key(slot);
            return key.size() == 16 && load(key.data()) == high && load(key.data() + 8) == low;
        }
        const auto &[directory, number, ending] = nested_key(slot);
        return key.size() == directory.size + 8 + ending.size && directory.begins(key.data()) &&
               load(key.data() + directory.size) == number &&
               ending.begins(key.data() + directory.size + 8);
    }

    // A slot has a different value in each generation. The result lasts as long as the dataset.
    Bytes value(uint64_t slot, uint64_t generation = 0) const
    {
        const uint64_t index = (slot / 2 + slot % 2 * 29 + generation * 13) & value_mask_;
        return {values_.data() + index * value_size_, value_size_};
    }

  private:
    enum class Shape { decimal, random, nested };

    // Text padded to `room` bytes, because a copy of a fixed size needs no call or branch.
    template <size_t room> struct Piece {
        explicit Piece(const std::string &from) : size(from.copy(text.data(), room))
        {
        }

        char *copy_to(char *out) const
        {
            std::memcpy(out, text.data(), room);
            return out + size;
        }

        bool begins(const char *bytes) const
        {
            return std::memcmp(bytes, text.data(), size) == 0;
        }

        std::array<char, room> text{};
        size_t size;
    };

    using Directory = Piece<112>;
    using Ending = Piece<32>;

    struct NestedKey {
        const Directory &directory;
        uint64_t number;
        const Ending &ending;
    };

    static uint64_t load(const char *bytes)
    {
        uint64_t word = 0;
        std::memcpy(&word, bytes, sizeof word);
        return word;
    }

    static void store(char *out, uint64_t word)
    {
        std::memcpy(out, &word, sizeof word);
    }

    // Formats a number as eight ASCII digits. The number is split into halves, then pairs, then
    // digits, and each split works on all lanes of the word at once.
    static uint64_t eight_digits(uint64_t number)
    {
        const uint64_t fours = number / 10'000 | (number % 10'000) << 32;
        const uint64_t hundreds = (fours * 10'486 >> 20) & 0x0000007f0000007f;
        const uint64_t pairs = hundreds | (fours - hundreds * 100) << 16;
        const uint64_t tens = (pairs * 103 >> 10) & 0x000f000f000f000f;
        return htole64(tens | (pairs - tens * 10) << 8 | 0x3030303030303030);
    }

    std::pair<uint64_t, uint64_t> short_key(uint64_t slot) const
    {
        constexpr uint64_t nine_digits = 100'000'000;
        if (shape_ == Shape::random)
            return {htobe64(slot * stride_ + scale(scramble(slot), stride_)), scramble(~slot)};
        if (slot < nine_digits)
            return {eight_digits(0), eight_digits(slot)};
        return {eight_digits(slot / nine_digits), eight_digits(slot % nine_digits)};
    }

    NestedKey nested_key(uint64_t slot) const
    {
        return {directories_[slot >> directory_shift_],
                eight_digits(slot & ((uint64_t{1} << directory_shift_) - 1)),
                endings_[scale(scramble(slot), endings_.size())]};
    }

    void use_nested_keys(const std::vector<std::string> &directories,
                         const std::vector<std::string> &endings, uint64_t slots);

    Shape shape_ = Shape::nested;
    uint64_t stride_;
    std::vector<Directory> directories_;
    std::vector<Ending> endings_;
    unsigned directory_shift_ = 0;
    size_t value_size_;
    uint64_t value_mask_;
    std::string values_;
};

// Returns `count` values, concatenated. In a compressible value, the second half of each 100 bytes
// repeats the first half.
std::string make_values(uint64_t count, size_t size, bool incompressible);

[[noreturn]] void wrong_answer(const char *what, uint64_t slot);

inline void expect(bool right, const char *what, uint64_t slot)
{
    if (!right) [[unlikely]]
        wrong_answer(what, slot);
}

} // namespace bench
