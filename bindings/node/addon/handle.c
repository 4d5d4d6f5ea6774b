#include "handle.h"

#include <assert.h>
#include <stdlib.h>

#include "exports.h"
#include "mutex.h"

static void at_thread_end(void *context)
{
    struct handle *database = context;
    database->thread_is_ending = true;
    handle_close(database);
}

static void free_if_unreachable(struct handle *handle)
{
    if (handle->collected && handle->state == HANDLE_RELEASED)
        free(handle);
}

static struct handle *transaction_of(struct handle *handle)
{
    if (handle != NULL && handle->kind == HANDLE_ITERATOR)
        handle = handle->parent;
    return handle != NULL && handle->kind == HANDLE_TRANSACTION ? handle : NULL;
}

void handle_lock(struct handle *handle)
{
    struct handle *transaction = transaction_of(handle);
    if (transaction != NULL)
        lock_mutex(&transaction->mutex);
}

void handle_unlock(struct handle *handle)
{
    struct handle *transaction = transaction_of(handle);
    if (transaction != NULL)
        unlock_mutex(&transaction->mutex);
}

static sks_status release_object(struct handle *handle)
{
    if (handle->instance != NULL) {
        hold_finish(&handle->instance->hold, &handle->holder);
        return instance_release(handle->instance);
    }
    sks_iter_destroy(handle->iter);
    sks_feed_destroy(handle->feed);
    return sks_close(handle->db);
}

static void run_release(void *context)
{
    struct handle *handle = context;
    handle_lock(handle);
    outcome_record(&handle->outcome, release_object(handle));
    handle_unlock(handle);
}

static void detach(struct handle *handle)
{
    if (handle->kind == HANDLE_TRANSACTION)
        (void)pthread_mutex_destroy(&handle->mutex); /* this fails only for a locked mutex */
    *(handle->previous != NULL ? &handle->previous->next : &handle->parent->first_child) =
        handle->next;
    if (handle->next != NULL)
        handle->next->previous = handle->previous;
    handle_end_use(handle->parent);
}

static void finish_release(void *context)
{
    struct handle *handle = context;
    napi_env env = handle->env;
    if (handle->closed != NULL)
        promise_settle(env, handle->closed, outcome_check(env, &handle->outcome), NULL);
    free(handle->outcome.message);
    if (handle->kind != HANDLE_DATABASE)
        detach(handle);
    else if (!handle->thread_is_ending)
        ignore_failure(env,
                       check_node(env, napi_remove_env_cleanup_hook(env, at_thread_end, handle)));
    handle->state = HANDLE_RELEASED;
    free_if_unreachable(handle);
}

static void release(struct handle *handle)
{
    assert(handle->state == HANDLE_CLOSING && handle->users == 0);
    handle->state = HANDLE_RELEASING;
    handle->release = (struct task){run_release, finish_release, handle, NULL};
    /* A task that starts while the thread is torn down would outlive its environment. */
    if (!handle->database->thread_is_ending) {
        if (task_start(handle->env, &handle->release))
            return;
        ignore_failure(handle->env, false);
    }
    run_release(handle);
    finish_release(handle);
}

void handle_use(struct handle *handle)
{
    assert(handle->state == HANDLE_OPEN);
    handle->users++;
}

void handle_end_use(struct handle *handle)
{
    assert(handle->users > 0);
    if (--handle->users == 0 && handle->state == HANDLE_CLOSING)
        release(handle);
}

void handle_close(struct handle *handle)
{
    if (handle->state != HANDLE_OPEN)
        return;
    /* Stops the release of its last child from freeing the handle in the loop. */
    handle_use(handle);
    handle->state = HANDLE_CLOSING;
    for (struct handle *child = handle->first_child, *next; child != NULL; child = next) {
        next = child->next;
        handle_close(child);
    }
    handle_end_use(handle);
}

static void at_collection(napi_env env, void *context, void *hint)
{
    (void)env;
    (void)hint;
    struct handle *handle = context;
    handle_close(handle);
    handle->collected = true;
    free_if_unreachable(handle);
}

static bool attach(struct handle *handle, struct handle *parent)
{
    if (parent == NULL) {
        handle->database = handle;
        return check_node(handle->env,
                          napi_add_env_cleanup_hook(handle->env, at_thread_end, handle));
    }
    if (handle->kind == HANDLE_TRANSACTION && pthread_mutex_init(&handle->mutex, NULL) != 0)
        return check_engine(handle->env, SKS_NO_MEMORY);
    handle_use(parent);
    handle->database = parent->database;
    handle->parent = parent;
    handle->next = parent->first_child;
    if (handle->next != NULL)
        handle->next->previous = handle;
    parent->first_child = handle;
    return true;
}

struct handle *handle_create(struct call *call, enum handle_kind kind, struct handle *parent)
{
    assert((kind == HANDLE_DATABASE) == (parent == NULL));
    napi_env env = call->env;
    struct handle *handle = malloc(sizeof *handle);
    if (handle == NULL) {
        check_engine(env, SKS_NO_MEMORY);
        return NULL;
    }
    /* The handle counts as released until it is attached, so the finalizer would only free its
     * memory. */
    *handle = (struct handle){.kind = kind, .state = HANDLE_RELEASED, .env = env};
    if (!check_node(env, napi_create_external(env, handle, at_collection, NULL, &call->result))) {
        free(handle);
        return NULL;
    }
    if (!attach(handle, parent))
        return NULL;
    handle->state = HANDLE_OPEN;
    return handle;
}

static bool take_any_handle(struct call *call, struct handle **handle)
{
    void *external = NULL;
    if (!take_external(call, &external))
        return false;
    *handle = external;
    return true;
}

bool take_handle(struct call *call, unsigned kinds, struct handle **handle)
{
    if (!take_any_handle(call, handle))
        return false;
    assert(((*handle)->kind & kinds) != 0);
    (void)kinds;
    return (*handle)->state == HANDLE_OPEN ||
           throw_status(call->env, SKS_CLOSED, "Database is not open");
}

bool export_close(struct call *call)
{
    struct handle *handle = NULL;
    if (!take_any_handle(call, &handle))
        return false;
    if (handle->state == HANDLE_OPEN && handle->kind == HANDLE_DATABASE &&
        !check_node(call->env, napi_create_promise(call->env, &handle->closed, &call->result)))
        return false;
    handle_close(handle);
    return true;
}
