#include "transcript.h"

#include <cstdlib>

using namespace leveldb;

namespace transcript
{

void note(const std::string &what, const Slice &bytes)
{
    constexpr size_t shown_size = 200;
    std::string shown(bytes.data(), std::min(bytes.size(), shown_size));
    std::replace_if(
        shown.begin(), shown.end(), [](char c) { return c < ' ' || c > '~'; }, '.');
    const size_t digest = std::hash<std::string>()(bytes.ToString());
    if (std::printf("%s: %s %zx\n", what.c_str(), shown.c_str(), digest) < 0)
        std::abort();
}

void note(const std::string &what, uint64_t number)
{
    note(what, std::to_string(number));
}

void note(const std::string &what, const Status &status)
{
    note(what, status.ToString());
    for (const bool answer :
         {status.ok(), status.IsNotFound(), status.IsCorruption(), status.IsIOError(),
          status.IsNotSupportedError(), status.IsInvalidArgument()})
        if (!status.ok())
            note("kind", answer);
}

void note(const WriteBatch &batch)
{
    struct Noting final : WriteBatch::Handler {
        void Put(const Slice &key, const Slice &value) override
        {
            note("put", key);
            note("as", value);
        }

        void Delete(const Slice &key) override
        {
            note("delete", key);
        }
    } noting;
    note("batch", batch.Iterate(&noting));
    note("batch size", batch.ApproximateSize());
}

bool note(const Iterator &iter)
{
    if (!iter.Valid()) {
        note("end", iter.status());
        return false;
    }
    note("key", iter.key());
    note("value", iter.value());
    return true;
}

std::unique_ptr<DB> open(Options options, const std::string &name)
{
    options.create_if_missing = true;
    DB *db = nullptr;
    const Status status = DB::Open(options, name, &db);
    note("open", status);
    if (!status.ok())
        std::exit(EXIT_FAILURE);
    return std::unique_ptr<DB>(db);
}

} // namespace transcript

int main(int argc, char **argv)
{
    const std::string part = argc == 2 ? argv[1] : "";
    if (part == "databases")
        transcript::try_databases();
    else if (part == "helpers")
        transcript::try_helpers();
    else
        transcript::make_random_calls(std::strtoull(part.c_str(), nullptr, 10));
}
