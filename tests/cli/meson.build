cli_python = find_program('python3', required: false)
if not get_variable('cli_built', false) or not cli_python.found()
  subdir_done()
endif

cli_tar_header = executable(
  'tar_header',
  'tar_header.c',
  '../../cli/commands/tar.c',
  include_directories: include_directories('../../cli'),
)

cli_test_env = {
  'SKIPSTONE': skipstone_command.full_path(),
  'SKIPSTONE_HAS_LEVELDB': cli_has_leveldb ? 'yes' : '',
  'SKIPSTONE_TAR_HEADER': cli_tar_header.full_path(),
  'SKIPSTONE_VERSION': meson.project_version(),
  'PYTHONDONTWRITEBYTECODE': '1',
}

cli_tests = [
  'backup',
  'csv',
  'damage',
  'du',
  'dump',
  'entries',
  'examples',
  'interrupt',
  'leveldb',
  'load',
  'nightly_backup',
  'process',
  'restore',
  'scripting',
  'surprises',
  'tail',
  'tar',
  'terminal',
  'usage',
]
foreach name : cli_tests
  test(
    'cli_' + name,
    cli_python,
    args: files('test_' + name + '.py'),
    env: cli_test_env,
    depends: [skipstone_command, cli_tar_header],
    suite: 'cli',
    timeout: 180,
  )
endforeach
