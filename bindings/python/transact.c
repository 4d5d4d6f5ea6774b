/* The engine lends each transaction to the function, and commits and closes it afterwards. The
 * Python object may outlive that, so it is sealed as soon as the function returns. */
#include "transact.h"

#include <skipstone/db.h>

#include "callback.h"
#include "module.h"

struct attempts {
    struct call call;
    PyObject *database, *function;
    PyTypeObject *type;
    /* Of the latest attempt. The transaction is sealed whenever the engine runs. */
    struct handle *transaction;
    PyObject *result;
};

static sks_status leave_to_engine(void *Py_UNUSED(native))
{
    return SKS_OK;
}

static const struct handle_kind kind = {
    .noun = "transaction", .is_lent = true, .release = leave_to_engine};

static void drop_transaction(struct attempts *attempts)
{
    if (attempts->transaction == NULL)
        return;
    handle_unseal(attempts->transaction);
    Py_DECREF(&attempts->transaction->object);
    attempts->transaction = NULL;
}

static bool call_function(struct attempts *attempts, sks_db *native)
{
    struct handle *handle = handle_create(attempts->type, &kind, attempts->database);
    if (handle == NULL)
        return false;
    PyObject *transaction = handle_adopt(handle, SKS_OK, native);
    attempts->result = PyObject_CallFunctionObjArgs(attempts->function, transaction, NULL);
    handle_seal(handle);
    attempts->transaction = handle;
    return attempts->result != NULL;
}

static sks_status attempt(void *context, sks_db *transaction)
{
    struct attempts *attempts = context;
    struct callback *callback = callback_enter(&attempts->call, false);
    drop_transaction(attempts);
    Py_CLEAR(attempts->result);
    const bool returned = callback != NULL && call_function(attempts, transaction);
    callback_leave(&attempts->call, callback);
    return returned ? SKS_OK : SKS_CANCELLED;
}

PyObject *transact(PyObject *database, PyObject *type, PyObject *function, unsigned flags)
{
    struct attempts attempts = {.database = database,
                                .function = function,
                                .type = module_subtype(database, type, &transaction_type)};
    sks_db *db = attempts.type != NULL ? call_begin_change(&attempts.call, database) : NULL;
    if (db == NULL)
        return NULL;
    const sks_status status = sks_transact(db, attempt, &attempts, flags);
    /* Making the exception may run Python code, which must not find the transaction sealed. */
    struct handle *last = attempts.transaction;
    if (last != NULL)
        handle_unseal(last);
    call_end(&attempts.call);
    if (status != SKS_OK && !PyErr_Occurred())
        raise_status(database, status);
    Py_XDECREF((PyObject *)last);
    if (status != SKS_OK)
        Py_CLEAR(attempts.result);
    return attempts.result;
}
