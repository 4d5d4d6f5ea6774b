/* Copies a database with a comparator of its own between Skipstone and LevelDB, through a pipe
 * (docs/leveldb.md). Put your comparator in the place of Backwards.
 *
 *   leveldb_copy send DIRECTORY        writes every entry to standard output
 *   leveldb_copy receive DIRECTORY     creates a database of the entries on standard input
 *
 * An entry is the sizes of its key and its value, each followed by a space, and then their bytes.
 * A full stop ends the stream, so that a stream which was cut short is refused.
 */
#include <leveldb/comparator.h>
#include <leveldb/db.h>

#include <iostream>
#include <memory>
#include <string>

namespace
{

struct Backwards : leveldb::Comparator {
    int Compare(const leveldb::Slice &a, const leveldb::Slice &b) const override
    {
        return b.compare(a);
    }
    const char *Name() const override
    {
        return "backwards";
    }
    void FindShortestSeparator(std::string * /*start*/,
                               const leveldb::Slice & /*limit*/) const override
    {
    }
    void FindShortSuccessor(std::string * /*key*/) const override
    {
    }
};

leveldb::Status send(leveldb::DB &db)
{
    leveldb::ReadOptions checked;
    checked.verify_checksums = true;
    const std::unique_ptr<leveldb::Iterator> at(db.NewIterator(checked));
    for (at->SeekToFirst(); at->Valid(); at->Next())
        std::cout << at->key().size() << ' ' << at->value().size() << ' ' << at->key().ToString()
                  << at->value().ToString();
    if (!at->status().ok())
        return at->status();
    return std::cout << '.' << std::flush ? leveldb::Status::OK()
                                          : leveldb::Status::IOError("cannot write the output");
}

bool read_bytes(std::string &bytes, size_t size)
{
    bytes.resize(size);
    return !std::cin.read(bytes.data(), static_cast<std::streamsize>(size)).fail();
}

leveldb::Status receive(leveldb::DB &db)
{
    std::string key;
    std::string value;
    while (std::cin.peek() != '.') {
        size_t key_size = 0;
        size_t value_size = 0;
        if (!(std::cin >> key_size >> value_size).ignore() || !read_bytes(key, key_size) ||
            !read_bytes(value, value_size))
            return leveldb::Status::Corruption("the input was cut short");
        leveldb::Status status = db.Put({}, key, value);
        if (!status.ok())
            return status;
    }
    return leveldb::Status::OK();
}

} // namespace

int main(int argc, char **argv)
{
    const std::string mode = argc == 3 ? argv[1] : "";
    if (mode != "send" && mode != "receive") {
        std::cerr << "usage: leveldb_copy send|receive DIRECTORY\n";
        return 2;
    }
    const Backwards order;
    leveldb::Options options;
    options.comparator = &order;
    options.paranoid_checks = true;
    options.create_if_missing = options.error_if_exists = mode == "receive";
    leveldb::DB *db = nullptr;
    leveldb::Status status = leveldb::DB::Open(options, argv[2], &db);
    if (status.ok())
        status = mode == "receive" ? receive(*db) : send(*db);
    delete db;
    std::cerr << status.ToString() << '\n';
    return status.ok() ? 0 : 1;
}
