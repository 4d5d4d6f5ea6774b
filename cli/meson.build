cli_compiler = meson.get_compiler('c')
cli_csv_dep = cli_compiler.find_library('csv', has_headers: ['csv.h'], required: cli_feature)
cli_built = cli_csv_dep.found()
if not cli_built
  subdir_done()
endif

cli_sources = files(
  'arguments.c',
  'backup.c',
  'buffer.c',
  'column.c',
  'command.c',
  'compact.c',
  'csv_layout.c',
  'csv_reader.c',
  'damage.c',
  'database.c',
  'decoder.c',
  'dump.c',
  'flags.c',
  'help.c',
  'input.c',
  'intake.c',
  'interrupt.c',
  'leveldb_transfer.c',
  'load.c',
  'main.c',
  'notation.c',
  'output.c',
  'progress.c',
  'read.c',
  'report.c',
  'restore.c',
  'stats.c',
  'suggestion.c',
  'utf8.c',
  'walk.c',
  'write.c',
)
cli_deps = [skipstone_static_dep, cli_csv_dep, dependency('iconv'), dependency('threads')]
cli_args = []

# Only LevelDB's header is needed here: the library is loaded when a command calls for it.
cli_has_leveldb = cli_compiler.has_header('leveldb/c.h', required: leveldb_feature)
if cli_has_leveldb
  cli_sources += files(
    'directory.c',
    'leveldb_export.c',
    'leveldb_import.c',
    'leveldb_library.c',
    'leveldb_source.c',
  )
  cli_deps += dependency('dl')
  cli_args += '-DHAVE_LEVELDB'
endif

skipstone_command = executable(
  'skipstone',
  cli_sources,
  c_args: cli_args,
  dependencies: cli_deps,
  install: true,
)
install_man('skipstone.1')
