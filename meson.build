project(
  'skipstone', 'c',
  version: '1.2.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'cpp_std=c++17', 'buildtype=release', 'warning_level=2'],
)

cc = meson.get_compiler('c')

is_linux = host_machine.system() == 'linux'
is_darwin = host_machine.system() == 'darwin'

# A parent project wants only the library, unless it asks for more. The layers for LevelDB, the relay
# and the benchmarks need Linux.
cli_feature = get_option('cli').disable_auto_if(meson.is_subproject())
leveldb_feature = get_option('leveldb').disable_auto_if(meson.is_subproject()).require(is_linux, error_message: 'it needs Linux')
bench_feature = get_option('bench').disable_auto_if(meson.is_subproject()).require(is_linux, error_message: 'it needs Linux')
relay_feature = get_option('relay').disable_auto_if(meson.is_subproject()).require(is_linux, error_message: 'it needs Linux')
drop_in_feature = get_option('drop_in').disable_auto_if(meson.is_subproject()).require(is_linux, error_message: 'it needs Linux')
cmocka_dep = dependency('cmocka', required: get_option('tests').disable_auto_if(meson.is_subproject()))
build_tests = cmocka_dep.found()

add_project_arguments(
  '-D_GNU_SOURCE', '-DSKS_VERSION="@0@"'.format(meson.project_version()),
  language: ['c', 'cpp'],
)

public_includes = include_directories('include')
internal_includes = include_directories('.', 'include')
# xxHash is compiled in from its header, so that it can be inlined and built for AVX2.
xxhash_dep = dependency('libxxhash', version: '>= 0.8.0').partial_dependency(compile_args: true, includes: true)
link_deps = [dependency('liblz4'), dependency('threads')]

sources = files(
  'base/array.c',
  'base/bytes.c',
  'base/error.c',
  'base/format/frame.c',
  'base/format/header.c',
  'base/format/window.c',
  'base/hash.c',
  'base/order.c',
  'base/progress.c',
  'base/sort.c',
  'base/os/clock.c',
  'base/os/descriptors.c',
  'base/os/file.c',
  'base/os/file_lock.c',
  'base/os/folder.c',
  'base/os/fork.c',
  'base/os/free_space.c',
  'base/os/memory.c',
  'base/os/random.c',
  'base/os/system.c',
  'base/os/system_error.c',
  'base/os/thread.c',
  'compaction/block_sampler.c',
  'compaction/coding.c',
  'compaction/compaction.c',
  'compaction/dead_data.c',
  'compaction/flush.c',
  'compaction/garbage.c',
  'compaction/goal.c',
  'compaction/merger.c',
  'compaction/picker.c',
  'compaction/policy.c',
  'compaction/reclaim.c',
  'compaction/space.c',
  'compaction/step.c',
  'compaction/tenants.c',
  'compaction/trainer.c',
  'db/admission.c',
  'db/appender.c',
  'db/batch.c',
  'db/bounds.c',
  'db/commit.c',
  'db/conflict.c',
  'db/engine.c',
  'db/feed/feed.c',
  'db/feed/tail.c',
  'db/get.c',
  'db/handle.c',
  'db/hold.c',
  'db/iterator.c',
  'db/loader.c',
  'db/lookup.c',
  'db/maintenance/backup.c',
  'db/maintenance/compact.c',
  'db/maintenance/destroy.c',
  'db/maintenance/stats.c',
  'db/pacing.c',
  'db/put.c',
  'db/read_set.c',
  'db/read_view.c',
  'db/recovery.c',
  'db/runtime/budget.c',
  'db/runtime/pool.c',
  'db/scheduler.c',
  'db/secondary.c',
  'db/transact.c',
  'db/transaction.c',
  'db/update.c',
  'db/watch.c',
  'iter/dead_spans.c',
  'iter/merge.c',
  'iter/range_tombstones.c',
  'iter/scan.c',
  'memtable/arena.c',
  'memtable/cursor.c',
  'memtable/estimate.c',
  'memtable/map/block.c',
  'memtable/map/bulk.c',
  'memtable/map/entry.c',
  'memtable/map/epoch.c',
  'memtable/map/iter.c',
  'memtable/map/list.c',
  'memtable/map/map.c',
  'memtable/map/saved.c',
  'memtable/map/slab.c',
  'memtable/link_queue.c',
  'memtable/memtable.c',
  'memtable/points.c',
  'memtable/skiplist.c',
  'memtable/sorted_group.c',
  'repair/aside.c',
  'repair/damage_report.c',
  'repair/live_files.c',
  'repair/orphans.c',
  'repair/references.c',
  'repair/repair.c',
  'repair/salvage.c',
  'repair/survivors.c',
  'repair/values.c',
  'repair/verify.c',
  'sstable/block/coded_reader.c',
  'sstable/block/coded_writer.c',
  'sstable/block/compressor.c',
  'sstable/block/plain.c',
  'sstable/block/reader.c',
  'sstable/cursor.c',
  'sstable/estimate.c',
  'sstable/filter.c',
  'sstable/index.c',
  'sstable/index_tree.c',
  'sstable/legacy.c',
  'sstable/min_tree.c',
  'sstable/pipeline.c',
  'sstable/properties.c',
  'sstable/read_ahead.c',
  'sstable/reference_list.c',
  'sstable/row_cache.c',
  'sstable/run.c',
  'sstable/sample.c',
  'sstable/block/section.c',
  'sstable/symbols/codebook.c',
  'sstable/symbols/codebook_cache.c',
  'sstable/symbols/encoder.c',
  'sstable/symbols/training.c',
  'sstable/table.c',
  'sstable/table_blocks.c',
  'sstable/table_filter.c',
  'sstable/table_index.c',
  'sstable/value_table.c',
  'sstable/verify.c',
  'sstable/writer.c',
  'version/directory.c',
  'version/events.c',
  'version/history.c',
  'version/log_set.c',
  'version/manifest.c',
  'version/manifest_codec.c',
  'version/manifest_writer.c',
  'version/range_table.c',
  'version/replay.c',
  'version/retention.c',
  'version/run_writer.c',
  'version/sequencer.c',
  'version/snapshots.c',
  'version/superversion.c',
  'version/value_writer.c',
  'version/version.c',
  'version/version_set.c',
  'wal/reader.c',
  'wal/recycle.c',
  'wal/writer.c',
)

if host_machine.cpu_family() == 'x86_64'
  sources += files('base/x86.c')
endif

# The calls in which systems differ (base/os/platform.h).
is_portable = get_option('portable') or not is_linux
if is_portable
  sources += files(
    'base/os/portable/files.c',
    'base/os/portable/mappings.c',
    'base/os/portable/memory.c',
    'base/os/portable/space.c',
    'base/os/portable/threads.c',
  )
  sources += is_darwin ? files('base/os/portable/darwin.c') : files('base/os/portable/reserve.c', 'base/os/posix_options.c')
else
  sources += files(
    'base/os/linux/cores.c',
    'base/os/linux/files.c',
    'base/os/linux/memory.c',
    'base/os/linux/space.c',
    'base/os/linux/text_file.c',
    'base/os/linux/threads.c',
    'base/os/posix_options.c',
  )
endif

# A parent project's optimization is ours too, and Meson's default of none would make the engine
# several times slower. A parent that wants to debug it asks for assertions.
assertions = get_option('assertions')
optimization = get_option('optimization')
if meson.is_subproject() and optimization in ['0', 'g'] and assertions == 'auto'
  optimization = '3'
endif
if assertions == 'auto'
  assertions = optimization in ['0', 'g'] ? 'on' : 'off'
endif
checked_args = assertions == 'costly' ? ['-UNDEBUG', '-DCOSTLY_ASSERTIONS'] : ['-UNDEBUG']
assertion_args = assertions == 'off' ? ['-DNDEBUG'] : checked_args

core_options = {
  'include_directories': internal_includes,
  'dependencies': link_deps + [xxhash_dep],
  'gnu_symbol_visibility': 'hidden',
  'pic': true,
  'override_options': ['b_lto=false', 'optimization=' + optimization],
}
core_args = cc.get_supported_arguments(
  '-fno-semantic-interposition',
  '-fno-plt',
  '-Wthread-safety',
  '-mstringop-strategy=libcall', # or gcc zeroes small structs with `rep stos`, which is slow to start
  '-mprfchw', # or a prefetch for writing leaves the line shared with other cores
)
# A put or a get passes through a dozen small files, so a release inlines across them. The objects
# also hold plain code, for the tests that replace or wrap single functions.
lto = is_linux and cc.get_id() == 'gcc' and optimization == '3' ? ['-flto=auto', '-ffat-lto-objects'] : []
core = static_library('core', sources, c_args: core_args + assertion_args + lto, kwargs: core_options)
vector_libraries = []
vector_objects = []
if host_machine.cpu_family() == 'x86_64'
  avx2 = static_library('avx2', 'base/hash_avx2.c', c_args: '-mavx2', kwargs: core_options)
  vector_libraries += avx2
  vector_objects += avx2.extract_all_objects(recursive: true)
endif
core_objects = [core.extract_all_objects(recursive: true)] + vector_objects

# Each thread's record has a destructor in the engine, so whatever holds the engine must never be
# unloaded. macOS keeps a library with thread-local variables loaded by itself.
stay_loaded_args = is_darwin ? [] : ['-Wl,-z,nodelete']

# On Linux the engine becomes one object. A copy whose internal names are local makes the static
# library, so that those names cannot clash with a program's own. Other systems need not have the
# tools for that, and get no static library. The programs of this project then link every object,
# which turns a clash into an error.
if is_linux
  joined = custom_target(
    input: core_objects,
    output: 'joined.o',
    command: [cc.cmd_array(), '-r', '-nostdlib', lto.length() > 0 ? [lto[0], '-flinker-output=nolto-rel'] : [], '-o', '@OUTPUT@', '@INPUT@'],
  )
  sealed = custom_target(
    input: joined,
    output: 'skipstone.o',
    command: [find_program('objcopy'), '--localize-hidden', '@INPUT@', '@OUTPUT@'],
  )
  static = static_library('skipstone', sealed, link_language: 'c', pic: true, install: not get_option('wheel'))
  skipstone_static_dep = declare_dependency(include_directories: public_includes, link_with: static, dependencies: link_deps)
else
  skipstone_static_dep = declare_dependency(include_directories: public_includes, link_whole: [core] + vector_libraries, dependencies: link_deps)
endif

subdir('bindings/python')
if get_option('wheel')
  subdir_done()
endif

shared = shared_library(
  'skipstone',
  is_linux ? joined : [],
  objects: is_linux ? [] : core_objects,
  link_language: 'c',
  dependencies: link_deps,
  version: meson.project_version(),
  link_args: stay_loaded_args + (is_linux ? ['-Wl,--version-script=' + meson.current_source_dir() / 'abi/skipstone.map'] : []),
  link_depends: 'abi/skipstone.map',
  install: true,
)

install_headers('include/skipstone/base.h', 'include/skipstone/db.h', 'include/skipstone/feed.h', 'include/skipstone/map.h', subdir: 'skipstone')
import('pkgconfig').generate(shared, libraries_private: link_deps, description: 'An embedded, ordered key-value store')

skipstone_dep = declare_dependency(include_directories: public_includes, link_with: shared)
meson.override_dependency('skipstone', get_option('default_library') == 'static' ? skipstone_static_dep : skipstone_dep)

# The engine's insides: as they are shipped, for benchmarks, and with assertions, for tests.
shipped_internal_dep = declare_dependency(
  include_directories: internal_includes,
  compile_args: assertion_args,
  link_with: static_library('internal', objects: core_objects, build_by_default: false),
  link_args: lto.length() > 0 ? ['-fno-lto'] : [],
  dependencies: link_deps + [xxhash_dep],
)
internal_dep = shipped_internal_dep
if build_tests and assertions == 'off'
  internal_dep = declare_dependency(
    include_directories: internal_includes,
    compile_args: checked_args,
    link_with: static_library(
      'checked', sources,
      objects: vector_objects, c_args: core_args + checked_args, kwargs: core_options,
    ),
    dependencies: link_deps + [xxhash_dep],
  )
endif

subdir('cmake')
if is_linux
  subdir('compat')
endif
subdir('cli')
subdir('relay')
subdir('examples')
subdir('bindings/node')
if build_tests
  subdir('tests')
endif
subdir('bench')
