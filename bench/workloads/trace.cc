#include "trace.h"

#include <sys/mman.h>

#include <cerrno>
#include <system_error>

namespace bench
{
namespace
{

constexpr size_t huge_page_size = size_t{2} << 20;

// Release the result with free(). A kernel without huge pages provides normal pages.
char *allocate_huge_pages(size_t size)
{
    size = (size + huge_page_size - 1) / huge_page_size * huge_page_size;
    void *bytes = std::aligned_alloc(huge_page_size, size);
    if (bytes == nullptr)
        throw std::bad_alloc();
    if (madvise(bytes, size, MADV_HUGEPAGE) != 0 && errno != EINVAL) {
        const int error = errno;
        std::free(bytes);
        throw std::system_error(error, std::generic_category(), "madvise");
    }
    return static_cast<char *>(bytes);
}

} // namespace

Trace::Trace(const Records &records, uint64_t count,
             const std::function<uint64_t(uint64_t)> &choose)
    : size_(count)
{
    std::vector<Entry> chosen(count);
    for (uint64_t i = 0; i < count; i++)
        chosen[i] = records.entries()[choose(i)];

    // The reader's prefetch runs on past the last entry.
    size_t size = prefetch_distance + cache_line;
    for (const Entry &entry : chosen)
        size += sizeof(Header) + entry.key.size() + entry.value.size();
    bytes_.reset(allocate_huge_pages(size));

    char *out = bytes_.get();
    for (const Entry &entry : chosen) {
        const Header header{static_cast<uint32_t>(entry.key.size()),
                            static_cast<uint32_t>(entry.value.size())};
        std::memcpy(out, &header, sizeof header);
        out = std::copy_n(entry.key.data(), entry.key.size(), out + sizeof header);
        out = std::copy_n(entry.value.data(), entry.value.size(), out);
    }
}

} // namespace bench
