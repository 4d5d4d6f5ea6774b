#include "settings.h"

#include "built_in.h"

#include <leveldb/env.h>

#include <vector>

using leveldb::FilterPolicy;
using leveldb::Options;
using leveldb::Slice;

Options::Options() : comparator(BytewiseComparator()), env(Env::Default())
{
}

namespace drop_in
{
namespace
{

// A policy that throws fails the flush or the compaction, which is tried again.
char *summarize(const FilterPolicy &policy, const char *const *keys, const size_t *sizes, int count,
                size_t *summary_size) noexcept
{
    try {
        std::vector<Slice> slices;
        slices.reserve(static_cast<size_t>(count));
        for (int i = 0; i < count; i++)
            slices.emplace_back(keys[i], sizes[i]);
        std::string summary;
        policy.CreateFilter(slices.data(), count, &summary);
        *summary_size = summary.size();
        auto *copy = static_cast<char *>(allocated(std::malloc(summary.size() + 1)));
        summary.copy(copy, summary.size());
        return copy;
    } catch (...) {
        *summary_size = 1; // NULL with a size of 0 would mean an empty filter
        return nullptr;
    }
}

bool may_match(const FilterPolicy &policy, const Slice &key, const Slice &summary) noexcept
{
    try {
        return policy.KeyMayMatch(key, summary);
    } catch (...) {
        return true; // "may match" is always a safe answer
    }
}

} // namespace

Settings::Settings(const Options &options) : order_(options.comparator), logger_(options.info_log)
{
    leveldb_options_set_create_if_missing(&handle_, options.create_if_missing);
    leveldb_options_set_error_if_exists(&handle_, options.error_if_exists);
    leveldb_options_set_compression(&handle_, options.compression);
    leveldb_options_set_comparator(&handle_, order_.handle());
    // If the program kept LevelDB's default size, use Skipstone's default, as the C API does.
    if (options.write_buffer_size != Options().write_buffer_size)
        leveldb_options_set_write_buffer_size(&handle_, options.write_buffer_size);
    if (options.filter_policy != nullptr && !is_built_in(*options.filter_policy))
        take_filter(*options.filter_policy);
    if (options.block_cache != nullptr)
        take_cache(*options.block_cache);
    if (options.info_log != nullptr) {
        handle_.native.listener_context = this;
        handle_.native.listener = [](void *self, const sks_event *event) {
            static_cast<const Settings *>(self)->log(event->message);
        };
    }
}

void Settings::take_filter(const FilterPolicy &policy)
{
    filter_ = {&policy, policy.Name()};
    filter_handle_.reset(allocated(leveldb_filterpolicy_create(
        &filter_, nullptr,
        [](void *filter, const char *const *keys, const size_t *sizes, int count, size_t *size) {
            return summarize(*static_cast<Filter *>(filter)->policy, keys, sizes, count, size);
        },
        [](void *filter, const char *key, size_t key_size, const char *summary,
           size_t size) -> uint8_t {
            return may_match(*static_cast<Filter *>(filter)->policy, {key, key_size},
                             {summary, size});
        },
        [](void *filter) { return static_cast<Filter *>(filter)->name.c_str(); })));
    leveldb_options_set_filter_policy(&handle_, filter_handle_.get());
}

void Settings::take_cache(const leveldb::Cache &cache)
{
    const std::optional<size_t> capacity = capacity_of(cache);
    if (!capacity)
        return log("Options::block_cache is not from NewLRUCache(), so its size is unknown; "
                   "Skipstone's cache has its default size");
    leveldb_cache_t sized = {*capacity};
    leveldb_options_set_cache(&handle_, &sized);
}

void Settings::log(const char *line) const noexcept
{
    try {
        leveldb::Log(logger_, "%s", line);
    } catch (...) {
        // A line is lost, and there is nowhere else to say so.
    }
}

} // namespace drop_in
