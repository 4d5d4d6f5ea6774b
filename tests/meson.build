test_args = ['-Wno-unused-parameter', '-DIS_PORTABLE=' + (is_portable ? 'true' : 'false')]
support_dep = declare_dependency(
  link_with: static_library(
    'support',
    'support/child.c', 'support/disk.c', 'support/records.c', 'support/report.c', 'support/sample.c',
    'support/small_disk.c', 'support/large_pages.c', 'support/support.c', 'support/value_files.c', 'support/workload.c',
    c_args: test_args,
    dependencies: [internal_dep, cmocka_dep],
  ),
  dependencies: [internal_dep, cmocka_dep],
  compile_args: test_args,
)
forced_coding_dep = declare_dependency(
  link_whole: static_library('forced_coding', 'support/forced_coding.c', dependencies: internal_dep),
  link_args: ['-Wl,--wrap=trainer_choose', '-Wl,--wrap=trainer_coding_for_flush'],
  dependencies: support_dep,
)
collections_dep = declare_dependency(
  link_whole: static_library('collections', 'support/collections.c', dependencies: internal_dep),
  link_args: '-Wl,--wrap=garbage_copy_live',
  dependencies: support_dep,
)

# One folder for each part of the source. FOLDER/NAME_test.c is the test NAME in the suite FOLDER.
programs = {
  'base': ['bytes', 'clock', 'coding', 'error', 'free_space'] + (is_portable ? [] : ['cores', 'memory']),
  'iter': ['merge', 'queue', 'range_tombstones'],
  'wal': ['recycle', 'wal'],
  'memtable': ['memtable'],
  'sstable': ['coded_block', 'index_levels', 'read_ahead', 'row_cache', 'symbols', 'table'],
  'version': ['identity', 'manifest', 'retention', 'sequencer'],
  'compaction': [
    'codebook_choice', 'compaction', 'cost_model', 'erasure', 'garbage', 'long_use', 'picker', 'separation', 'set_aside',
    'shared_disk', 'space', 'step', 'terabyte',
  ],
  'repair': ['coded_damage', 'repair', 'value_damage', 'verify'],
  'db': [
    'arguments', 'batch', 'budget', 'concurrency', 'events', 'expiry', 'feed', 'fork', 'host',
    'iterator', 'kill', 'large_values', 'load_training', 'loader', 'model', 'no_wait', 'odd_input', 'open', 'pool',
    'resource_limits', 'sharing', 'stack', 'table_memory',
  ],
  'maintenance': ['backup', 'estimate', 'incremental_backup', 'monitor'],
  'transaction': ['counter', 'transact', 'transaction'],
}

# The suite `extra` is left out of the default run of scripts/test.
#
# The suite `plain` is left out under sanitizers.
#
# The suite `serial` has the long tests that work on one thread, or whose threads take turns under the
# simulation's scheduler. They can show neither a data race nor a weak ordering of memory.
plain_tests = ['long_use', 'picker', 'stack', 'terabyte']
serial_tests = [
  'budget', 'coded_block', 'coded_damage', 'cost_model', 'erasure', 'estimate', 'garbage', 'index_levels',
  'large_values', 'odd_input', 'read_ahead', 'repair', 'resource_limits', 'set_aside', 'shared_disk', 'space',
  'symbols', 'table_memory', 'value_damage', 'verify',
]

# These two helpers of the fuzz targets make databases of earlier formats.
old_tables_dep = declare_dependency(sources: files('fuzz/files.c', 'fuzz/old_tables.c'), dependencies: support_dep)
dependencies = {
  'garbage': collections_dep,
  'incremental_backup': old_tables_dep,
  'load_training': declare_dependency(link_args: '-Wl,--wrap=trainer_choose', dependencies: support_dep),
  'model': [forced_coding_dep, collections_dep],
  'separation': old_tables_dep,
}
# These use /proc, Linux's own calls, or the linker's --wrap.
linux_only = [
  'budget', 'fork', 'free_space', 'garbage', 'host', 'large_values', 'load_training', 'long_use', 'model',
  'pool', 'resource_limits', 'set_aside', 'stack',
]

foreach folder, names : programs
  foreach name : names
    if not is_linux and name in linux_only
      continue
    endif
    dependency = dependencies.get(name, support_dep)
    test(
      name, executable(name + '_test', folder / name + '_test.c', dependencies: dependency),
      suite: [folder] + (name in plain_tests ? ['plain'] : []) + (name in serial_tests ? ['serial'] : []),
      timeout: 300,
    )
  endforeach
endforeach

subdir('memtable/map')
subdir('release')
if not is_linux
  subdir_done()
endif

real_leveldb = cc.find_library('leveldb', has_headers: 'leveldb/c.h', required: false)
if real_leveldb.found()
  test(
    'beside_leveldb',
    executable('beside_leveldb_test', 'db/beside_leveldb_test.c', dependencies: [support_dep, real_leveldb]),
    suite: ['db', 'plain', 'extra'],
  )
endif

# These have their own harnesses.
foreach folder : ['faults', 'compat', 'cli', 'relay', 'fuzz', 'growth', 'power']
  subdir(folder)
endforeach
