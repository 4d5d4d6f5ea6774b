// A program that is built for the real LevelDB and prints what it is told, so that its run on the
// drop-in can be compared line by line. It works in the current directory.
#pragma once

#include <leveldb/comparator.h>
#include <leveldb/db.h>
#include <leveldb/write_batch.h>

#include <memory>

namespace transcript
{

void note(const std::string &what, const leveldb::Slice &bytes);
void note(const std::string &what, uint64_t number);
void note(const std::string &what, const leveldb::Status &status);
void note(const leveldb::WriteBatch &batch);
// Returns whether it is on an entry.
bool note(const leveldb::Iterator &iter);

// Ends the program if it does not open.
std::unique_ptr<leveldb::DB> open(leveldb::Options options, const std::string &name);

void make_random_calls(uint64_t seed);
void try_databases();
void try_helpers();

} // namespace transcript
