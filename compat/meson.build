compat_exports = meson.current_source_dir() / 'exports.map'

compat_sources = files(
  'batch.c',
  'callbacks.c',
  'database.c',
  'environment.c',
  'errors.c',
  'ignored.c',
  'iterator.c',
  'open_paths.c',
  'opening.c',
  'options.c',
  'properties.c',
  'refusal.c',
)

# Holds its own copy of the engine. That copy runs code when a thread exits, so it stays loaded.
compat_lib = shared_library(
  'skipstone-leveldb',
  compat_sources,
  dependencies: skipstone_static_dep,
  link_args: ['-Wl,--version-script=' + compat_exports, '-Wl,-z,nodelete'],
  link_depends: 'exports.map',
  soversion: '1',
  install: true,
)

subdir('real')
subdir('cxx')
