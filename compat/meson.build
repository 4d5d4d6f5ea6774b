compat_exports = meson.current_source_dir() / 'exports.map'

# The sources that libskipstone-leveldb and the drop-in share. The two libraries differ in the calls
# that take a path.
compat_common_sources = files(
  'batch.c',
  'callbacks.c',
  'database.c',
  'environment.c',
  'errors.c',
  'ignored.c',
  'iterator.c',
  'native.c',
  'open_paths.c',
  'options.c',
  'properties.c',
  'refusal.c',
)
compat_sources = compat_common_sources + files('opening.c')

# The library contains its own copy of the engine. The engine runs code when a thread exits, so the
# library must stay loaded.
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
subdir('drop_in')
subdir('cxx')
