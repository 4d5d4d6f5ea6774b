#include "dataset.h"

#include <algorithm>
#include <bit>
#include <stdexcept>

namespace bench
{
namespace
{

using Words = std::vector<std::string>;

// Every way to pick one word from each level, in order.
Words combine(const std::vector<Words> &levels)
{
    Words paths{""};
    for (const Words &level : levels) {
        Words longer;
        for (const std::string &path : paths)
            for (const std::string &word : level)
                longer.push_back(path + word);
        paths = longer;
    }
    std::ranges::sort(paths);
    return paths;
}

Words url_directories()
{
    return combine({{"https://www.example.com/", "https://www.example.org/",
                     "https://shop.example.com/", "https://static.example.net/"},
                    {"catalog/products/", "community/questions/", "news/archive/", "wiki/"},
                    {"books/", "cameras/", "garden-and-outdoors/", "kitchen/", "music/", "sports/",
                     "tools/", "travel/"},
                    {"item-", "review-"}});
}

Words path_directories()
{
    return combine({{"/srv/storage/volumes/primary/home/"},
                    {"analytics/", "build/", "operations/", "research/"},
                    {"projects/backend/", "projects/frontend/", "projects/mobile/", "scratch/"},
                    {"docs/", "node_modules/.cache/", "src/main/resources/", "target/release/"},
                    {"assets/image_", "data/part-", "generated/module_", "logs/run."}});
}

// The number of distinct values: few enough to stay in the CPU cache, but too many for a value to
// recur within a compressor's window.
uint64_t distinct_values(size_t value_size)
{
    return std::clamp<uint64_t>(std::bit_floor((size_t{256} << 10) / value_size), 64, 16'384);
}

} // namespace

std::string make_values(uint64_t count, size_t size, bool incompressible)
{
    std::string values(count * size, '\0');
    for (size_t i = 0; i < values.size(); i++) {
        const size_t offset = i % size;
        const size_t half = (std::min<size_t>(100, size - offset / 100 * 100) + 1) / 2;
        const bool repeat = !incompressible && offset % 100 >= half;
        values[i] = repeat ? values[i - half] : static_cast<char>(scramble(i));
    }
    return values;
}

Dataset::Dataset(const Settings &settings)
    : stride_(UINT64_MAX / (2 * settings.entries + 1)), value_size_(settings.value_size),
      value_mask_(distinct_values(value_size_) - 1),
      values_(make_values(value_mask_ + 1, value_size_, settings.incompressible))
{
    const uint64_t slots = 2 * settings.entries;
    if (settings.keys == "decimal")
        shape_ = Shape::decimal;
    else if (settings.keys == "random")
        shape_ = Shape::random;
    else if (settings.keys == "urls")
        use_nested_keys(url_directories(),
                        {".html", "/comments?page=2", "?ref=search&lang=en", "/"}, slots);
    else if (settings.keys == "paths")
        use_nested_keys(path_directories(), {".json", ".o", ".tar.gz", "/index.js"}, slots);
    else
        throw std::invalid_argument("--keys takes decimal, random, urls or paths, not '" +
                                    settings.keys + "'");
}

void Dataset::use_nested_keys(const Words &directories, const Words &endings, uint64_t slots)
{
    directories_ = std::vector<Directory>(directories.begin(), directories.end());
    endings_ = std::vector<Ending>(endings.begin(), endings.end());
    directory_shift_ = static_cast<unsigned>(std::bit_width(slots / directories.size()));
}

void wrong_answer(const char *what, uint64_t slot)
{
    throw std::runtime_error(std::string("wrong answer: ") + what + " at slot " +
                             std::to_string(slot));
}

} // namespace bench
