// Skipstone's C types, as the benchmarks use them from C++.
#pragma once

#include "bytes.h"

#include <skipstone/base.h>

#include <memory>
#include <stdexcept>

namespace bench
{

inline sks_slice slice(Bytes bytes)
{
    return {bytes.data(), bytes.size()};
}

inline Bytes view(sks_slice bytes)
{
    return {static_cast<const char *>(bytes.data), bytes.size};
}

// Returns true for SKS_OK and false for SKS_NOT_FOUND. Throws on any other status.
inline bool check(sks_status status)
{
    if (status != SKS_OK && status != SKS_NOT_FOUND) [[unlikely]]
        throw std::runtime_error(sks_error_message());
    return status == SKS_OK;
}

struct Buffer : sks_buffer {
    Buffer() : sks_buffer{}
    {
    }
    Buffer(const Buffer &) = delete;
    Buffer &operator=(const Buffer &) = delete;
    ~Buffer()
    {
        sks_buffer_free(this);
    }

    Bytes bytes() const
    {
        return view({data, size});
    }
};

template <auto release> struct Releaser {
    template <typename Handle> void operator()(Handle *handle) const
    {
        release(handle);
    }
};

template <typename Handle, auto release> using Owned = std::unique_ptr<Handle, Releaser<release>>;

// Calls a function whose last parameter receives a new handle.
template <typename Owner, typename Create, typename... Arguments>
Owner create(Create function, Arguments... arguments)
{
    typename Owner::pointer handle = nullptr;
    check(function(arguments..., &handle));
    return Owner(handle);
}

} // namespace bench
