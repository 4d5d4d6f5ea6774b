test_args = ['-Wno-unused-parameter']
support_dep = declare_dependency(
  link_with: static_library('support', 'support.c', dependencies: [internal_dep, cmocka_dep]),
  dependencies: [internal_dep, cmocka_dep],
  compile_args: test_args,
)

foreach name : ['base', 'clock', 'iter', 'memtable', 'wal', 'sstable', 'db', 'transaction', 'feature', 'model', 'race']
  test(name, executable(name + '_test', name + '_test.c', dependencies: support_dep), suite: 'core', timeout: 300)
endforeach
