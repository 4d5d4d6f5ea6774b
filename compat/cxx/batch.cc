// WriteBatch. Inline code in programs copies a batch by copying its string, so the string holds the
// whole batch. It has an unused header, and then each write as a tag and length-prefixed strings.
// The size is the same as in LevelDB, because programs split their batches by ApproximateSize().
#include <leveldb/write_batch.h>

#include <initializer_list>

using leveldb::Slice;
using leveldb::Status;
using leveldb::WriteBatch;

namespace
{

constexpr size_t header_size = 12;
constexpr char put_tag = 'p';
constexpr char delete_tag = 'd';

// A size is written as a varint: seven bits in each byte, lowest first.
constexpr unsigned digit_bits = 7;
constexpr size_t more_digits = size_t{1} << digit_bits;
constexpr size_t most_digits = 10;

void add_write(std::string &batch, char tag, std::initializer_list<Slice> strings)
{
    // Reserve the space first, so that a failed allocation cannot leave half a write.
    size_t room = batch.size() + 1;
    for (const Slice &string : strings)
        room += most_digits + string.size();
    if (room > batch.capacity())
        batch.reserve(std::max(room, 2 * batch.capacity()));

    batch += tag;
    for (const Slice &string : strings) {
        size_t size = string.size();
        for (; size >= more_digits; size >>= digit_bits)
            batch += static_cast<char>(size | more_digits);
        batch += static_cast<char>(size);
        batch.append(string.data(), string.size());
    }
}

Slice take_string(const std::string &batch, size_t &at)
{
    size_t size = 0;
    size_t digit = more_digits;
    for (unsigned shift = 0; digit >= more_digits; shift += digit_bits) {
        digit = static_cast<unsigned char>(batch[at++]);
        size |= (digit % more_digits) << shift;
    }
    at += size;
    return {batch.data() + at - size, size};
}

} // namespace

WriteBatch::Handler::~Handler() = default;

WriteBatch::WriteBatch() : rep_(header_size, '\0')
{
}

WriteBatch::~WriteBatch() = default;

void WriteBatch::Put(const Slice &key, const Slice &value)
{
    add_write(rep_, put_tag, {key, value});
}

void WriteBatch::Delete(const Slice &key)
{
    add_write(rep_, delete_tag, {key});
}

void WriteBatch::Clear()
{
    rep_.resize(header_size);
}

size_t WriteBatch::ApproximateSize() const
{
    return rep_.size();
}

void WriteBatch::Append(const WriteBatch &source)
{
    rep_.append(source.rep_, header_size);
}

Status WriteBatch::Iterate(Handler *handler) const
{
    const size_t end = rep_.size();
    for (size_t at = header_size; at < std::min(end, rep_.size());) {
        const char tag = rep_[at++];
        const Slice key = take_string(rep_, at);
        if (tag == put_tag)
            handler->Put(key, take_string(rep_, at));
        else
            handler->Delete(key);
    }
    return Status::OK();
}
