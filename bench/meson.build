# engines/    puts each engine behind one interface, and includes nothing from the other folders.
# workloads/  holds the programs that measure one engine, and the data that they measure it on.
# reports/    runs those programs in turn, and presents their figures.

if not add_languages('cpp', native: false, required: bench_feature)
  subdir_done()
endif
cpp = meson.get_compiler('cpp')

bench_python = find_program('python3', required: bench_feature)
bench_harness_deps = [dependency('benchmark', required: bench_feature), dependency('threads')]
bench_peer_deps = [
  cpp.find_library('leveldb', has_headers: 'leveldb/db.h', required: bench_feature),
  cpp.find_library('rocksdb', has_headers: 'rocksdb/db.h', required: bench_feature),
  dependency('lmdb', required: bench_feature),
]
bench_tbb_dep = dependency('tbb', version: '>=2021', required: bench_feature)
foreach needed : [bench_python, bench_tbb_dep] + bench_harness_deps + bench_peer_deps
  if not needed.found()
    subdir_done()
  endif
endforeach

if not bench_feature.require(drop_in_built, error_message: 'the benchmarks need the drop_in option').allowed()
  subdir_done()
endif

bench_options = ['cpp_std=c++20']

bench_harness_dep = declare_dependency(
  link_with: static_library(
    'harness',
    'workloads/dataset.cc',
    'workloads/disk_sampler.cc',
    'workloads/draws.cc',
    'workloads/runner.cc',
    'workloads/settings.cc',
    'workloads/system.cc',
    dependencies: bench_harness_deps,
    override_options: bench_options,
  ),
  dependencies: bench_harness_deps,
)

bench_workloads_dep = declare_dependency(
  link_whole: static_library(
    'workloads',
    'engines/skipstone.cc',
    'workloads/churn.cc',
    'workloads/footprint.cc',
    'workloads/cold.cc',
    'workloads/db_bench.cc',
    'workloads/features.cc',
    'workloads/files.cc',
    'workloads/mixes.cc',
    'workloads/mixgraph.cc',
    'workloads/reads.cc',
    'workloads/real.cc',
    'workloads/records.cc',
    'workloads/subject.cc',
    'workloads/trace.cc',
    'workloads/writes.cc',
    dependencies: [bench_harness_deps, skipstone_dep],
    override_options: bench_options,
  ),
  dependencies: [bench_harness_dep, skipstone_dep],
)

bench_programs = [
  executable(
    'db-bench',
    'engines/compat.cc',
    'engines/leveldb.cc',
    'engines/lmdb.cc',
    'engines/rocksdb.cc',
    'engines/engines.cc',
    cpp_args: '-DCOMPAT_LIBRARY="@0@"'.format(compat_lib.full_path()),
    link_depends: compat_lib,
    dependencies: [bench_workloads_dep, bench_peer_deps, dependency('dl')],
    override_options: bench_options,
  ),
  executable(
    'map-bench',
    'workloads/map_bench.cc',
    dependencies: [bench_harness_dep, bench_tbb_dep, skipstone_dep],
    override_options: bench_options,
  ),
  executable(
    'number-map-bench',
    'workloads/number_map_bench.cc',
    dependencies: [bench_harness_dep, skipstone_dep],
    override_options: bench_options,
  ),
  executable(
    'memtable-bench',
    'workloads/memtable_bench.cc',
    'engines/memtable_shim.c',
    dependencies: [bench_harness_dep, shipped_internal_dep],
    override_options: bench_options,
  ),
]

# With `link_with`, Meson would put the drop-in on the library path of the test, for db-bench too.
bench_programs += executable(
  'db-bench-drop-in',
  'engines/drop_in.cc',
  'engines/engines.cc',
  cpp_args: '-DDROP_IN',
  link_args: drop_in_lib.full_path(),
  link_depends: drop_in_lib,
  build_rpath: import('fs').parent(drop_in_lib.full_path()),
  dependencies: bench_workloads_dep,
  override_options: bench_options,
)

# scripts/bench installs a current RocksDB here. It brings its own LZ4, Snappy and libstdc++, and a
# process loads one library of each name, so it gets a program in which no other engine runs.
conda_rocksdb = meson.project_build_root() / 'conda-rocksdb'
if import('fs').exists(conda_rocksdb / 'installed')
  bench_programs += executable(
    'db-bench-conda',
    'engines/rocksdb.cc',
    'engines/engines.cc',
    cpp_args: ['-DCONDA_ROCKSDB', '-isystem', conda_rocksdb / 'include'],
    link_args: ['-L' + conda_rocksdb / 'lib', conda_rocksdb / 'lib/librocksdb.so'],
    build_rpath: conda_rocksdb / 'lib',
    dependencies: bench_workloads_dep,
    override_options: bench_options,
  )
endif

alias_target('bench-programs', bench_programs)

# ThreadSanitizer cannot see the atomics inside the peers, which are not built with it.
if build_tests and not get_option('b_sanitize').contains('thread')
  test(
    'every_benchmark_suite_runs',
    bench_python,
    args: [
      '-B',
      files('reports/compare.py'),
      'all',
      '--smoke',
      '--programs=' + meson.current_build_dir(),
      '--directory=' + meson.current_build_dir(),
      '--output=' + meson.current_build_dir() / 'smoke',
    ],
    depends: bench_programs,
    suite: 'bench',
    timeout: 300,
  )
endif
