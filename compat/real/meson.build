# Reads LevelDB's directories through the real LevelDB, for the command and for the drop-in.
real_leveldb_reader_dep = declare_dependency(
  sources: files('dir.c', 'library.c', 'lock.c', 'manifest.c', 'problem.c', 'reader.c', 'source.c'),
  include_directories: '..',
  dependencies: [dependency('dl'), dependency('threads')],
)
