node_feature = get_option('node').disable_auto_if(meson.is_subproject())
node_args = ['-isystem', get_option('node_headers'), '-DNAPI_VERSION=8']
if not cc.has_header('node_api.h', args: node_args, required: node_feature)
  subdir_done()
endif

# npm installs the addon through install.js. The addon's copy of the engine runs code when a thread
# exits, so the addon must stay loaded after the worker that loaded it has ended.
shared_module(
  'skipstone',
  files(
    'addon/call.c',
    'addon/clear.c',
    'addon/database.c',
    'addon/errors.c',
    'addon/feed.c',
    'addon/get.c',
    'addon/handle.c',
    'addon/hold.c',
    'addon/instance.c',
    'addon/iterator.c',
    'addon/job.c',
    'addon/maintenance.c',
    'addon/module.c',
    'addon/monitor.c',
    'addon/open.c',
    'addon/packing.c',
    'addon/repair.c',
    'addon/stats.c',
    'addon/task.c',
    'addon/transaction.c',
    'addon/write.c',
    'addon/write_queue.c',
  ),
  name_prefix: '',
  name_suffix: 'node',
  c_args: node_args + assertion_args,
  dependencies: skipstone_static_dep,
  gnu_symbol_visibility: 'hidden',
  link_args: stay_loaded_args + (is_darwin ? [] : ['-Wl,--version-script=' + meson.current_source_dir() / 'exports.map']),
  link_depends: 'exports.map',
)
