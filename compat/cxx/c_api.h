// Helpers for calling the C API. The C++ API is built on the C API, so that both behave alike.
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

// Converts an error message of the C API to a Status, and frees the message.
leveldb::Status status_of_message(char *message);

inline leveldb::Status status_of(char *error)
{
    return error == nullptr ? leveldb::Status() : status_of_message(error);
}

} // namespace drop_in
