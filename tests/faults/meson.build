wrapped = [
  'malloc', 'calloc', 'realloc', 'aligned_alloc', 'free', 'mmap', 'mmap64', 'munmap',
  'pthread_mutex_lock', 'pthread_mutex_unlock', 'sched_yield',
  'pthread_cond_wait', 'pthread_cond_timedwait', 'pthread_cond_broadcast', 'pthread_cond_signal',
]
wrap_args = []
foreach name : wrapped
  wrap_args += '-Wl,--wrap=' + name
endforeach

simulated_disk_dep = declare_dependency(
  link_whole: static_library(
    'simulated_disk', 'disk.c', 'heap.c', 'mount.c', 'pages.c', 'scheduler.c', 'verdict.c',
    dependencies: support_dep,
  ),
  link_args: wrap_args,
  dependencies: support_dep,
)
simulation_dep = declare_dependency(
  link_whole: static_library(
    'simulation',
    'aftermath.c', 'commits.c', 'crash.c', 'harm.c', 'history.c', 'simulation.c', 'subscriber.c', 'workload.c',
    dependencies: support_dep,
  ),
  dependencies: [simulated_disk_dep, forced_coding_dep, collections_dep],
)

sanitized = get_option('b_sanitize') != 'none'
foreach name : ['disk', 'lasting_faults', 'shared_pool', 'simulation']
  program = executable(
    name + '_test', name + '_test.c',
    c_args: sanitized ? '-DSANITIZED' : [],
    dependencies: simulation_dep,
  )
  # The simulation is the longest test, so it starts first.
  is_simulation = name == 'simulation'
  test(
    name, program,
    suite: is_simulation ? ['faults', 'serial'] : 'faults', priority: is_simulation ? 1 : 0, timeout: 900,
  )
endforeach

upgrade = executable('upgrade_test', 'upgrade_test.c', dependencies: simulation_dep)
foreach old : [['1', 'db'], ['2', 'db'], ['2', 'packed']]
  test(
    'upgrade_from_' + '_'.join(old), upgrade,
    args: [old[0], meson.project_source_root() / 'tests/release/format-' + old[0] / old[1]],
    suite: ['faults', 'serial'], timeout: 300,
  )
endforeach

executable('soak', 'soak.c', dependencies: simulation_dep)

# The marked copies come before the library in the link, and so take the place of its objects.
if not sanitized
  mark_syncs = generator(find_program('mark-syncs'), arguments: ['@INPUT@', '@OUTPUT@'], output: '@PLAINNAME@')
  teeth = executable(
    'teeth_test', 'teeth_test.c',
    mark_syncs.process(sources, preserve_path_from: meson.project_source_root()),
    c_args: ['-include', 'tests/faults/sync_site.h'],
    dependencies: simulation_dep,
    override_options: ['optimization=1'],
  )
  test('teeth', teeth, suite: ['faults', 'plain', 'extra'], timeout: 900)
endif
