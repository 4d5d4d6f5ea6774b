// Releases Python's global interpreter lock (GIL), in a process that runs Python.
//
// A comparator written in Python takes the GIL on whichever thread calls it, and plyvel holds the
// GIL while it deletes a database. The close must wait for any background thread that is inside the
// comparator, because plyvel deletes the comparator next. To avoid a deadlock, the close releases
// the GIL.
#pragma once

namespace drop_in
{

// Releases the GIL for the lifetime of this object, if this thread holds the GIL.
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

// Whether this is a Python thread and the interpreter is shutting down. During the shutdown, Python
// ends any other thread that asks for the GIL.
bool interpreter_is_exiting();

} // namespace drop_in
