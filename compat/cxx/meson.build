drop_in_built = (
  add_languages('cpp', native: false, required: drop_in_feature)
  and meson.get_compiler('cpp').has_header('leveldb/db.h', required: drop_in_feature)
)
if not drop_in_built
  subdir_done()
endif

# The drop-in has its own folder, so that it shadows the real LevelDB only on request.
drop_in_directory = get_option('libdir') / 'skipstone'

# The drop-in's calls to its own functions bind within the library, even in a process that has also
# loaded the real LevelDB.
drop_in_lib = shared_library(
  'leveldb',
  'batch.cc',
  'bloom.cc',
  'cache.cc',
  'comparator.cc',
  'database.cc',
  'env.cc',
  'env_probe.cc',
  'idle_env.cc',
  'interpreter.cc',
  'iterator.cc',
  'memory_env.cc',
  'order.cc',
  'origin.cc',
  'posix_env.cc',
  'posix_files.cc',
  'settings.cc',
  'status.cc',
  'value_buffer.cc',
  drop_in_sources,
  objects: compat_lib.extract_objects(compat_common_sources),
  include_directories: '..',
  dependencies: [skipstone_static_dep, real_leveldb_reader_dep],
  link_args: [
    '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
    '-Wl,-Bsymbolic-functions',
    '-Wl,-z,nodelete',
  ],
  link_depends: 'exports.map',
  soversion: '1d',
  install: true,
  install_dir: drop_in_directory,
)
install_symlink('libleveldb.so.1', pointing_to: 'libleveldb.so.1d', install_dir: drop_in_directory)
