compat_include = include_directories('../../compat')
compat_scratch = static_library('scratch', 'scratch.c', dependencies: cmocka_dep)
compat_fixture = static_library(
  'fixture',
  'fixture.c',
  include_directories: compat_include,
  dependencies: cmocka_dep,
)

foreach name : ['habits', 'callbacks', 'damage', 'long_use', 'odd_use']
  test(
    'compat_' + name,
    executable(
      name + '_test',
      name + '_test.c',
      include_directories: compat_include,
      link_with: [compat_fixture, compat_scratch, compat_lib],
      dependencies: [cmocka_dep, dependency('threads')],
    ),
    suite: 'compat',
    timeout: 180,
  )
endforeach

# These two are skipped where LevelDB is not installed.
test(
  'compat_differential',
  executable(
    'differential_test',
    'differential_test.c',
    'script.c',
    include_directories: compat_include,
    link_with: compat_scratch,
    dependencies: [cmocka_dep, dependency('dl')],
  ),
  args: compat_lib.full_path(),
  depends: compat_lib,
  suite: 'compat',
  timeout: 180,
)
test(
  'compat_exports',
  find_program('exports_test.sh'),
  args: [compat_lib, files('../../compat/leveldb_api.h'), meson.get_compiler('c').cmd_array()],
  suite: 'compat',
)
