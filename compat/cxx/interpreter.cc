#include "interpreter.h"

// These weak symbols are null in a process without Python.
extern "C" {
[[gnu::weak]] int Py_IsInitialized();
[[gnu::weak]] void *PyGILState_GetThisThreadState();
[[gnu::weak]] int PyGILState_Check();
[[gnu::weak]] int PyGILState_Ensure();
[[gnu::weak]] void PyGILState_Release(int held_before);
[[gnu::weak]] void *PyEval_SaveThread();
[[gnu::weak]] void PyEval_RestoreThread(void *thread);
}

namespace drop_in
{
namespace
{

bool is_python_thread()
{
    return PyGILState_Check != nullptr && PyGILState_GetThisThreadState() != nullptr;
}

} // namespace

InterpreterUnlocked::InterpreterUnlocked()
{
    if (!is_python_thread() || PyGILState_Check() == 0)
        return;
    // Once a subinterpreter has existed, PyGILState_Check() always returns true. So make sure that
    // this thread holds the GIL before releasing it.
    held_before_ = PyGILState_Ensure();
    thread_ = PyEval_SaveThread();
}

InterpreterUnlocked::~InterpreterUnlocked()
{
    if (thread_ == nullptr)
        return;
    PyEval_RestoreThread(thread_);
    PyGILState_Release(held_before_);
}

bool interpreter_is_exiting()
{
    return is_python_thread() && Py_IsInitialized() == 0;
}

} // namespace drop_in
