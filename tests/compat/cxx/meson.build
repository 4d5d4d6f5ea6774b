# scripts/check-leveldb-programs runs the tests that need Debian's programs.
if not drop_in_built
  subdir_done()
endif

# UndefinedBehaviorSanitizer's check of virtual calls needs the type information left out here.
test(
  'drop_in_subclasses',
  executable(
    'subclasses_test',
    'subclasses_test.cc',
    cpp_args: test_args + (get_option('b_sanitize').contains('undefined') ? [] : ['-fno-rtti']),
    include_directories: '..',
    link_with: [compat_scratch, drop_in_lib],
    dependencies: [cmocka_dep, dependency('threads')],
  ),
  suite: 'compat',
  timeout: 180,
)

drop_in_python = find_program('python3', required: false)
if not real_leveldb.found() or not drop_in_python.found()
  subdir_done()
endif

transcript = executable(
  'transcript',
  'transcript.cc',
  'transcript_databases.cc',
  'transcript_helpers.cc',
  'transcript_random.cc',
  include_directories: '..',
  dependencies: real_leveldb,
)

# ThreadSanitizer cannot see the atomics inside the real LevelDB.
test(
  'drop_in_beside_leveldb',
  drop_in_python,
  args: ['-B', files('test_beside_leveldb.py')],
  env: {'BUILD': meson.project_build_root()},
  depends: [transcript, drop_in_lib, get_variable('skipstone_command', [])],
  suite: get_option('b_sanitize') == 'thread' ? ['compat', 'plain'] : 'compat',
  timeout: 180,
)

drop_in_client = executable(
  'client',
  'client.cc',
  'faults.c',
  dependencies: [real_leveldb, dependency('threads')],
  export_dynamic: true,
)

test(
  'drop_in_directories',
  drop_in_python,
  args: ['-B', files('test_directories.py')],
  env: {
    'BUILD': meson.project_build_root(),
    'SANITIZED': get_option('b_sanitize') != 'none' ? 'yes' : '',
  },
  depends: [drop_in_client, drop_in_lib, get_variable('skipstone_command', [])],
  suite: get_option('b_sanitize') == 'thread' ? ['compat', 'plain'] : 'compat',
  timeout: 300,
)
