/* Work for Node's pool of threads. Node waits for every task before it tears down a worker. */
#ifndef BINDINGS_NODE_TASK_H
#define BINDINGS_NODE_TASK_H

#include "errors.h"

struct task {
    void (*run)(void *context);    /* on a thread of the pool */
    void (*finish)(void *context); /* then on JavaScript's thread; it may free the task */
    void *context;
    napi_async_work work;
};

/* If this returns false, neither `run` nor `finish` will be called. */
bool task_start(napi_env env, struct task *task);

#endif
