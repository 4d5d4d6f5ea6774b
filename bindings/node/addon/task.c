#include "task.h"

#include <assert.h>

static void execute(napi_env env, void *context)
{
    (void)env;
    struct task *task = context;
    task->run(task->context);
}

static void complete(napi_env env, napi_status status, void *context)
{
    assert(status == napi_ok); /* nothing cancels a task */
    (void)status;
    struct task *task = context;
    ignore_failure(env, check_node(env, napi_delete_async_work(env, task->work)));
    task->finish(task->context);
}

bool task_start(napi_env env, struct task *task)
{
    napi_value name;
    if (!check_node(env, napi_create_string_latin1(env, "skipstone", NAPI_AUTO_LENGTH, &name)) ||
        !check_node(env,
                    napi_create_async_work(env, NULL, name, execute, complete, task, &task->work)))
        return false;
    if (check_node(env, napi_queue_async_work(env, task->work)))
        return true;
    (void)napi_delete_async_work(env, task->work); /* an exception is already pending */
    return false;
}
