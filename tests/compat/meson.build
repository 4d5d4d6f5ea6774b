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

# These hold the API and the engine's internals, so that they can replace its clock and its disk.
compat_controlled_dep = declare_dependency(
  include_directories: compat_include,
  link_with: [
    compat_fixture,
    compat_scratch,
    static_library(
      'controlled',
      'clock.c',
      compat_sources,
      include_directories: compat_include,
      dependencies: support_dep,
    ),
  ],
  dependencies: support_dep,
)
compat_simulated = static_library('simulated', 'commits.c', 'simulated.c', dependencies: compat_controlled_dep)

foreach name : ['crash', 'failed_calls', 'full_disk']
  test(
    'compat_' + name,
    executable(
      name + '_test',
      name + '_test.c',
      link_whole: compat_simulated,
      dependencies: [compat_controlled_dep, simulated_disk_dep],
    ),
    suite: ['compat', 'serial'],
    timeout: 180,
  )
endforeach

# A sanitizer would add to the instructions and the memory that this one counts.
test(
  'compat_costs',
  executable('costs_test', 'costs_test.c', dependencies: compat_controlled_dep),
  suite: ['compat', 'plain'],
  timeout: 180,
)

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

subdir('cxx')
