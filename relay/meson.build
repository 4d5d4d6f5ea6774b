nats_dep = dependency('libnats', version: '>= 3.4', required: relay_feature)
relay_built = nats_dep.found()
if not relay_built
  subdir_done()
endif

relay_command = executable(
  'skipstone-relay',
  'claim.c',
  'connection.c',
  'consumer.c',
  'follower.c',
  'lag.c',
  'main.c',
  'message.c',
  'news.c',
  'permissions.c',
  'place.c',
  'policy.c',
  'publisher.c',
  'security.c',
  'settings.c',
  'socket.c',
  'stream.c',
  'watchdog.c',
  '../cli/terminal/interrupt.c', '../cli/terminal/progress.c', '../cli/terminal/report.c',
  '../cli/terminal/utf8.c', '../cli/terminal/wake_pipe.c',
  include_directories: include_directories('../cli'),
  dependencies: [skipstone_static_dep, nats_dep, xxhash_dep, dependency('threads')],
  install: true,
)
