# Failures that users of other engines have met, on the real file system.
rows_dep = declare_dependency(
  link_with: static_library(
    'rows', 'child.c', 'disk.c', 'report.c', 'sample.c', 'workload.c',
    dependencies: support_dep,
  ),
  dependencies: support_dep,
)

# ThreadSanitizer has nothing to see in the programs that work on one thread.
unsanitized = ['long_use']
if get_option('b_sanitize') == 'thread'
  unsanitized += ['damage', 'limits', 'odd_input', 'repair']
endif

foreach name : ['damage', 'identity', 'kill', 'limits', 'long_use', 'odd_input', 'repair', 'sharing']
  test(
    name, executable(name + '_test', name + '_test.c', dependencies: rows_dep),
    suite: name in unsanitized ? ['rows', 'plain'] : 'rows', timeout: 300,
  )
endforeach

real_leveldb = cc.find_library('leveldb', has_headers: 'leveldb/c.h', required: false)
if real_leveldb.found()
  test(
    'beside_leveldb', executable('leveldb_test', 'leveldb_test.c', dependencies: [rows_dep, real_leveldb]),
    suite: ['rows', 'plain'],
  )
endif
