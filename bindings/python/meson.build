python_feature = get_option('python').disable_auto_if(meson.is_subproject() or meson.is_cross_build())
python_required = get_option('wheel') ? true : python_feature
python_suffix = 'abi3.so'
python_install_dir = ''
if get_option('python_headers') != ''
  # A module for the stable ABI needs no interpreter of the target, only the headers.
  python_dep = declare_dependency(compile_args: ['-isystem', get_option('python_headers')])
else
  python = import('python').find_installation(required: python_required, pure: false)
  if not python.found()
    subdir_done()
  endif
  python_dep = python.dependency(version: '>= 3.11', required: python_required)
  python_install_dir = python.get_install_dir(subdir: 'skipstone')
  # Free-threaded Python has no stable ABI.
  if '@0@'.format(python.get_variable('Py_GIL_DISABLED', 0)) == '1'
    python_suffix = python.get_variable('EXT_SUFFIX').substring(1)
  endif
endif
if not python_dep.found() or not cc.check_header('Python.h', dependencies: python_dep, required: python_required)
  subdir_done()
endif

python_exports = meson.current_source_dir() / 'exports.map'
python_sources = files(
  'batch.c',
  'budget.c',
  'callback.c',
  'context.c',
  'database.c',
  'directory.c',
  'errors.c',
  'events.c',
  'feed.c',
  'get_many.c',
  'handle.c',
  'iterator.c',
  'loader.c',
  'map.c',
  'map_iterator.c',
  'method.c',
  'module.c',
  'monitor.c',
  'open.c',
  'reader.c',
  'registry.c',
  'stats.c',
  'transact.c',
  'transaction.c',
  'writer.c',
)

subdir('skipstone')
