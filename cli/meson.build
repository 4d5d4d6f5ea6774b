cli_compiler = meson.get_compiler('c')
cli_csv_dep = cli_compiler.find_library('csv', has_headers: ['csv.h'], required: cli_feature)
cli_built = cli_csv_dep.found()
if not cli_built
  subdir_done()
endif

cli_sources = files(
  'arguments.c',
  'command.c',
  'commands/backup.c',
  'commands/backup_stream.c',
  'commands/backup_tar.c',
  'commands/compact.c',
  'commands/damage.c',
  'commands/database.c',
  'commands/directory.c',
  'commands/du.c',
  'commands/dump.c',
  'commands/intake.c',
  'commands/leveldb_transfer.c',
  'commands/load.c',
  'commands/lock.c',
  'commands/monitor.c',
  'commands/read.c',
  'commands/restore.c',
  'commands/restore_backup.c',
  'commands/stats.c',
  'commands/tail.c',
  'commands/tar.c',
  'commands/walk.c',
  'commands/write.c',
  'flags.c',
  'help.c',
  'input/buffer.c',
  'input/column.c',
  'input/csv_layout.c',
  'input/csv_reader.c',
  'input/decoder.c',
  'input/doubts.c',
  'input/foreign.c',
  'input/input.c',
  'main.c',
  'suggestion.c',
  'terminal/interrupt.c',
  'terminal/notation.c',
  'terminal/output.c',
  'terminal/progress.c',
  'terminal/report.c',
  'terminal/utf8.c',
  'terminal/wake_pipe.c',
)
cli_sources += files('system' / (is_linux or is_darwin ? host_machine.system() : 'posix') + '.c')
cli_deps = [skipstone_static_dep, cli_csv_dep, dependency('iconv'), dependency('threads')]
cli_args = is_darwin ? ['-include', 'xlocale.h'] : [] # for the functions that take a locale

# Only LevelDB's header is needed here: the library is loaded when a command calls for it.
cli_has_leveldb = cli_compiler.has_header('leveldb/c.h', required: leveldb_feature)
if cli_has_leveldb
  cli_sources += files('commands/leveldb_export.c', 'commands/leveldb_import.c')
  cli_deps += real_leveldb_reader_dep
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
install_data(
  'completion/skipstone.bash',
  rename: 'skipstone',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
install_data('completion/_skipstone', install_dir: get_option('datadir') / 'zsh/site-functions')
