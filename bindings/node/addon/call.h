/* A call from JavaScript: its arguments, which are taken in order, and its result. */
#ifndef BINDINGS_NODE_CALL_H
#define BINDINGS_NODE_CALL_H

#include "errors.h"

enum { CALL_ARGUMENTS_MAX = 12 };

struct call {
    napi_env env;
    napi_value arguments[CALL_ARGUMENTS_MAX]; /* JavaScript's undefined after the last one given */
    size_t taken;
    napi_value result; /* NULL stands for undefined */
};

napi_value peek_value(const struct call *call); /* leaves the argument to be taken */
napi_value take_value(struct call *call);
bool take_external(struct call *call, void **external);
bool take_flag(struct call *call, bool *flag);
bool take_count(struct call *call, uint64_t *count);
bool take_size(struct call *call, size_t *size);
bool take_bigint(struct call *call, int64_t *number);

/* Copies the next argument into `bytes`, which must start zeroed, and appends a zero byte. The
 * argument is a Uint8Array, a string (copied as UTF-8) or undefined (nothing is copied). The copy
 * is needed because the program may change or detach an array while a job reads it. The caller
 * frees the buffer, even after a failure. */
bool take_bytes(struct call *call, sks_buffer *bytes);

/* A string or a Buffer with a copy of `bytes`. */
bool value_of_bytes(napi_env env, sks_slice bytes, bool as_text, napi_value *value);

bool set_number(napi_env env, napi_value object, const char *name, uint64_t number);

#endif
