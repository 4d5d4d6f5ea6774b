python_feature = get_option('python').disable_auto_if(meson.is_subproject() or meson.is_cross_build())
python_required = get_option('wheel') ? true : python_feature
python = import('python').find_installation(required: python_required, pure: false)
if not python.found()
  subdir_done()
endif
python_dep = python.dependency(version: '>= 3.11', required: python_required)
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
