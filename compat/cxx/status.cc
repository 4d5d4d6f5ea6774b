// Status. Its inline methods are compiled into programs, so its state is laid out as they expect.
#include "c_api.h"

#include <array>
#include <cstdint>

using leveldb::Slice;
using leveldb::Status;

namespace
{

// The state is the size of the message, a code, and the message.
constexpr size_t code_at = sizeof(uint32_t);
constexpr size_t message_at = code_at + 1;

struct Kind {
    const char *prefix;
    Status (*make)(const Slice &, const Slice &);
};

// In the order of their codes, from 1.
constexpr std::array<Kind, 5> kinds = {{
    {"NotFound: ", Status::NotFound},
    {"Corruption: ", Status::Corruption},
    {"Not implemented: ", Status::NotSupported},
    {"Invalid argument: ", Status::InvalidArgument},
    {"IO error: ", Status::IOError},
}};

size_t message_size(const char *state)
{
    uint32_t size = 0;
    std::memcpy(&size, state, sizeof size);
    return size;
}

char *append(char *to, const Slice &text)
{
    return std::copy_n(text.data(), text.size(), to);
}

} // namespace

Status::Status(Code code, const Slice &msg, const Slice &msg2)
{
    const Slice separator = msg2.empty() ? "" : ": ";
    const size_t size = msg.size() + separator.size() + msg2.size();
    char *state = new char[message_at + size];
    const auto stored_size = static_cast<uint32_t>(size);
    std::memcpy(state, &stored_size, sizeof stored_size);
    state[code_at] = static_cast<char>(code);
    append(append(append(state + message_at, msg), separator), msg2);
    state_ = state;
}

const char *Status::CopyState(const char *s)
{
    const size_t size = message_at + message_size(s);
    char *copy = new char[size];
    std::memcpy(copy, s, size);
    return copy;
}

std::string Status::ToString() const
{
    if (ok())
        return "OK";
    return std::string(kinds.at(static_cast<size_t>(code()) - 1).prefix)
        .append(state_ + message_at, message_size(state_));
}

Status drop_in::status_of_message(char *message)
{
    const Owned<char, leveldb_free> owned(message);
    const Slice text(message);
    for (const Kind &kind : kinds)
        if (text.starts_with(kind.prefix))
            return kind.make(message + std::strlen(kind.prefix), Slice());
    return Status::IOError(text);
}
