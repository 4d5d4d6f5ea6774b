# Linked ahead of the library, this copy of frame.c takes the place of the one that checks.
fuzz_sources = files(
  '../../base/format/frame.c', 'batch.c', 'files.c', 'log.c', 'manifest.c', 'map.c', 'old_tables.c', 'table.c',
  'target.c', 'value_tables.c',
)
fuzz_dep = declare_dependency(
  link_whole: static_library(
    'fuzz_targets', fuzz_sources,
    c_args: '-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION', dependencies: support_dep,
  ),
  dependencies: support_dep,
)

test(
  'corpus', executable('corpus_test', 'corpus_test.c', dependencies: fuzz_dep),
  args: meson.current_source_dir() / 'corpus', timeout: 300,
  suite: get_option('b_sanitize') == 'thread' ? ['fuzz', 'plain'] : 'fuzz', # it has one thread
)

# Needs clang: scripts/fuzz builds it.
executable(
  'fuzzer', 'fuzzer.c',
  dependencies: fuzz_dep, link_args: '-fsanitize=fuzzer', build_by_default: false,
)
