#include "records.h"

#include "settings.h"

#include <endian.h>

#include <algorithm>
#include <cstring>
#include <fstream>
#include <stdexcept>

namespace bench
{
namespace
{

constexpr size_t header_size = 8;

std::string read_file(const Path &file)
{
    std::string bytes(std::filesystem::file_size(file), '\0');
    if (!std::ifstream(file, std::ios::binary).read(bytes.data(), std::ssize(bytes)))
        throw std::runtime_error("cannot read " + file.string());
    return bytes;
}

uint64_t load_size(const char *bytes)
{
    uint32_t size = 0;
    std::memcpy(&size, bytes, sizeof size);
    return le32toh(size);
}

std::vector<Entry> parse(const Path &file, Bytes rest)
{
    std::vector<Entry> entries;
    const auto require = [&](bool right, const char *otherwise) {
        if (!right)
            throw std::runtime_error(file.string() + ": record " +
                                     std::to_string(entries.size() + 1) + " " + otherwise);
    };
    while (!rest.empty()) {
        require(rest.size() >= header_size, "is cut short");
        const uint64_t key_size = load_size(rest.data());
        const uint64_t value_size = load_size(rest.data() + 4);
        rest.remove_prefix(header_size);
        require(key_size + value_size <= rest.size(), "is cut short");
        const Entry entry{rest.substr(0, key_size), rest.substr(key_size, value_size)};
        require(entries.empty() || entries.back().key < entry.key,
                "has a key that does not sort after the one before");
        entries.push_back(entry);
        rest.remove_prefix(key_size + value_size);
    }
    return entries;
}

} // namespace

Records::Records(const Path &file, uint64_t limit) : bytes_(read_file(file))
{
    const std::vector<Entry> all = parse(file, bytes_);
    if (all.size() < min_entries)
        throw std::runtime_error(file.string() + " has fewer than " + std::to_string(min_entries) +
                                 " records");
    entries_.resize(std::min<uint64_t>(all.size(), limit));
    for (uint64_t i = 0; i < entries_.size(); i++)
        entries_[i] = all[i * all.size() / entries_.size()];
}

size_t Records::mean_size() const
{
    size_t bytes = 0;
    for (const Entry &entry : entries_)
        bytes += entry.key.size() + entry.value.size();
    return bytes / entries_.size() + 1;
}

} // namespace bench
