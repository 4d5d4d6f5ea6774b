relay_python = find_program('python3', required: false)
nats_server = find_program('nats-server', dirs: '/usr/sbin', required: false)
if not relay_built or not get_variable('cli_built', false) or not relay_python.found() or not nats_server.found()
  subdir_done()
endif

relay_writer = executable('writer', 'writer.c', dependencies: skipstone_static_dep)
slow_locks = shared_module('slow_locks', 'slow_locks.c', override_options: ['b_sanitize=none'])
foreach name : ['one_server', 'links', 'cluster']
  test(
    'relay_' + name,
    relay_python,
    args: files('test_' + name + '.py'),
    env: {
      'NATS_SERVER': nats_server.full_path(),
      'SKIPSTONE': skipstone_command.full_path(),
      'SKIPSTONE_RELAY': relay_command.full_path(),
      'SKIPSTONE_WRITER': relay_writer.full_path(),
      # A sanitizer must be the first library that a program loads.
      'SLOW_LOCKS': get_option('b_sanitize') == 'none' ? slow_locks.full_path() : '',
      'PYTHONPATH': meson.current_source_dir() / '../cli',
      'PYTHONDONTWRITEBYTECODE': '1',
    },
    depends: [skipstone_command, relay_command, relay_writer, slow_locks],
    # ThreadSanitizer cannot see the locks inside NATS's library.
    suite: name == 'cluster' or get_option('b_sanitize') == 'thread' ? ['relay', 'plain'] : 'relay',
    timeout: 600,
  )
endforeach
