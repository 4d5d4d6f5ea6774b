// Python's interpreter lock, in a process that has one.
//
// A comparator written in Python takes that lock on whatever thread calls it, and plyvel holds the
// lock while it deletes a database. The close cannot leave a background thread inside the
// comparator, which plyvel deletes next, and would wait for it for ever. So it lets go of the lock.
#pragma once

namespace drop_in
{

// Releases the lock for its own lifetime, if this thread holds it.
class InterpreterUnlocked
{
  public:
    InterpreterUnlocked();
    ~InterpreterUnlocked();
    InterpreterUnlocked(const InterpreterUnlocked &) = delete;
    InterpreterUnlocked &operator=(const InterpreterUnlocked &) = delete;

  private:
    int held_before_ = 0;
    void *thread_ = nullptr;
};

// Whether this is one of Python's threads and the interpreter is shutting down. From then on, any
// other thread that asks for the lock is ended.
bool interpreter_is_exiting();

} // namespace drop_in
