#include "call.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

napi_value peek_value(const struct call *call)
{
    assert(call->taken < CALL_ARGUMENTS_MAX);
    return call->arguments[call->taken];
}

napi_value take_value(struct call *call)
{
    napi_value value = peek_value(call);
    call->taken++;
    return value;
}

bool take_external(struct call *call, void **external)
{
    return check_node(call->env, napi_get_value_external(call->env, take_value(call), external));
}

bool take_flag(struct call *call, bool *flag)
{
    return check_node(call->env, napi_get_value_bool(call->env, take_value(call), flag));
}

bool take_count(struct call *call, uint64_t *count)
{
    int64_t number = 0;
    if (!check_node(call->env, napi_get_value_int64(call->env, take_value(call), &number)))
        return false;
    *count = (uint64_t)number;
    return number >= 0 || throw_status(call->env, SKS_INVALID, "a count is negative");
}

bool take_size(struct call *call, size_t *size)
{
    uint64_t count = 0;
    if (!take_count(call, &count))
        return false;
    *size = (size_t)count;
    return true;
}

bool take_bigint(struct call *call, int64_t *number)
{
    bool fits = false;
    return check_node(call->env,
                      napi_get_value_bigint_int64(call->env, take_value(call), number, &fits)) &&
           (fits || throw_status(call->env, SKS_INVALID, "the amount does not fit in 64 bits"));
}

static bool allocate(napi_env env, sks_buffer *bytes, size_t size)
{
    assert(bytes->data == NULL);
    char *data = malloc(size + 1);
    if (data == NULL)
        return check_engine(env, SKS_NO_MEMORY);
    data[size] = 0;
    *bytes = (sks_buffer){data, size, size + 1};
    return true;
}

static bool copy_string(napi_env env, napi_value string, sks_buffer *bytes)
{
    size_t size = 0;
    return check_node(env, napi_get_value_string_utf8(env, string, NULL, 0, &size)) &&
           allocate(env, bytes, size) &&
           check_node(env, napi_get_value_string_utf8(env, string, bytes->data, size + 1, &size));
}

static bool copy_array(napi_env env, napi_value array, sks_buffer *bytes)
{
    void *data = NULL;
    size_t size = 0;
    napi_typedarray_type type;
    if (!check_node(env, napi_get_typedarray_info(env, array, &type, &size, &data, NULL, NULL)))
        return false;
    if (type != napi_uint8_array)
        return throw_status(env, SKS_INVALID, "bytes must be a string, a Buffer or a Uint8Array");
    if (!allocate(env, bytes, size))
        return false;
    if (size > 0) /* an empty array may have no memory */
        memcpy(bytes->data, data, size);
    return true;
}

bool take_bytes(struct call *call, sks_buffer *bytes)
{
    napi_value value = take_value(call);
    napi_valuetype type;
    if (!check_node(call->env, napi_typeof(call->env, value, &type)))
        return false;
    if (type == napi_undefined)
        return true;
    return type == napi_string ? copy_string(call->env, value, bytes)
                               : copy_array(call->env, value, bytes);
}

bool value_of_bytes(napi_env env, sks_slice bytes, bool as_text, napi_value *value)
{
    const char *data = bytes.data != NULL ? bytes.data : "";
    if (!as_text)
        return check_node(env, napi_create_buffer_copy(env, bytes.size, data, NULL, value));
    return napi_create_string_utf8(env, data, bytes.size, value) == napi_ok ||
           throw_status(env, SKS_INVALID, "the value is too long for a string; get it as a buffer");
}

bool set_number(napi_env env, napi_value object, const char *name, uint64_t number)
{
    napi_value value;
    return check_node(env, napi_create_double(env, (double)number, &value)) &&
           check_node(env, napi_set_named_property(env, object, name, value));
}
