/* The addon's entry. Any number of workers may load it. */
#include "exports.h"

static struct exported {
    const char *name;
    bool (*function)(struct call *call);
} functions[] = {
    {"database", export_database},
    {"snapshot", export_snapshot},
    {"iterator", export_iterator},
    {"close", export_close},
    {"getSync", export_get_sync},
    {"open", export_open},
    {"destroy", export_destroy},
    {"backup", export_backup},
    {"refresh", export_refresh},
    {"stats", export_stats},
    {"get", export_get},
    {"getMany", export_get_many},
    {"read", export_read},
    {"write", export_write},
    {"clear", export_clear},
    {"monitor", export_monitor},
    {"cancel", export_cancel},
    {"progress", export_progress},
    {"repair", export_repair},
    {"compact", export_compact},
    {"estimate", export_estimate},
    {"budget", export_budget},
    {"transaction", export_transaction},
    {"begin", export_begin},
    {"commit", export_commit},
    {"takeHold", export_take_hold},
    {"releaseHold", export_release_hold},
    {"hasWrites", export_has_writes},
    {"writeIf", export_write_if},
    {"add", export_add},
    {"feed", export_feed},
    {"feedStart", export_feed_start},
    {"feedRead", export_feed_read},
    {"feedSnapshot", export_feed_snapshot},
    {"emptySnapshot", export_empty_snapshot},
};

static napi_value dispatch(napi_env env, napi_callback_info info)
{
    struct call call = {.env = env};
    size_t count = CALL_ARGUMENTS_MAX;
    void *data = NULL;
    if (!check_node(env, napi_get_cb_info(env, info, &count, call.arguments, NULL, &data)))
        return NULL;
    const struct exported *exported = data;
    return exported->function(&call) ? call.result : NULL;
}

int32_t node_api_module_get_api_version_v1(void); /* the macro defines this without a prototype */

NAPI_MODULE_INIT()
{
    for (size_t i = 0; i < sizeof functions / sizeof *functions; i++) {
        const napi_property_descriptor property = {
            .utf8name = functions[i].name, .method = dispatch, .data = &functions[i]};
        if (!check_node(env, napi_define_properties(env, exports, 1, &property)))
            return NULL;
    }
    return exports;
}
