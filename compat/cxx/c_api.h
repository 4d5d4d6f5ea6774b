// The C API, on which the C++ one is built, so that both map LevelDB onto Skipstone in one way.
#pragma once

#include <leveldb/status.h>

#include <cstdlib>
#include <memory>
#include <new>

extern "C" {
#include "handles.h"
}

namespace drop_in
{

template <auto release> struct Releaser {
    template <typename Handle> void operator()(Handle *handle) const
    {
        release(handle);
    }
};

template <typename Handle, auto release> using Owned = std::unique_ptr<Handle, Releaser<release>>;

// The C API returns NULL where LevelDB's C++ API would throw.
template <typename Handle> Handle *allocated(Handle *handle)
{
    if (handle == nullptr)
        throw std::bad_alloc();
    return handle;
}

// Takes over one of the C API's messages.
leveldb::Status status_of_message(char *message);

inline leveldb::Status status_of(char *error)
{
    return error == nullptr ? leveldb::Status() : status_of_message(error);
}

} // namespace drop_in
