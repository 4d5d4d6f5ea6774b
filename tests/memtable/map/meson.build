python = find_program('python3')
wrap_heap = '-Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=aligned_alloc,--wrap=free'
map_support = static_library(
  'map_support', 'caller.c', 'fixture.c', is_linux ? 'heap.c' : [], 'history.c',
  dependencies: [internal_dep, cmocka_dep],
  build_by_default: false,
)

foreach name : ['entry', 'view', 'bulk', 'saved'] + (is_linux ? ['memory', 'concurrent'] : [])
  program = executable(
    'map_' + name + '_test', name + '_test.c',
    link_with: map_support,
    link_args: name == 'memory' ? wrap_heap : [],
    dependencies: support_dep,
  )
  test('map_' + name, program, suite: 'map', timeout: 300)
endforeach

test(
  'map_against_java', python,
  args: [files('differential.py', 'Replay.java'), executable('replay', 'replay.c', dependencies: skipstone_dep)],
  suite: ['map', 'extra'],
  timeout: 300,
)

# musl cannot switch between stacks, as the scheduler does.
if not is_linux or not meson.get_compiler('c').has_function('swapcontext')
  subdir_done()
endif

# The scheduler runs its own build of the memtable's sources. It keeps its own watch on memory and
# runs one thread at a time, so sanitizers would add nothing.
scheduled_sources = []
foreach source : sources
  path = '@0@'.format(source)
  if path.startswith('memtable/') or path in ['base/os/random.c', 'base/os/thread.c']
    scheduled_sources += configure_file(
      input: 'scheduled.c.in',
      output: path.underscorify() + '.c',
      configuration: {'SOURCE': path},
    )
  endif
endforeach
scheduled = static_library(
  'scheduled', scheduled_sources, 'scheduler.c', 'schedule_test.c',
  c_args: test_args,
  dependencies: [internal_dep, cmocka_dep],
  build_by_default: false,
)
scheduled_options = {
  'link_with': [scheduled, map_support],
  'link_args': [wrap_heap, '-Wl,--wrap=thread_random'],
  'dependencies': [internal_dep, cmocka_dep],
  'build_by_default': false,
}
test(
  'map_schedule',
  executable('map_schedule_test', objects: scheduled.extract_objects('schedule_test.c'), kwargs: scheduled_options),
  suite: ['map', 'plain'],
  timeout: 300,
)

# A mutant's object takes the place of the library's.
mutate = files('mutate.py')
foreach name, source : {
  'marking': 'skiplist.c',
  'sealing': 'skiplist.c',
  'helping': 'map/list.c',
  'settling': 'map/list.c',
  'successor': 'skiplist.c',
  'adopting': 'points.c',
  'draining': 'link_queue.c',
  'guarding': 'skiplist.c',
}
  mutant = custom_target(
    input: '../../../memtable' / source,
    output: 'without_' + name + '.c',
    command: [python, mutate, 'write', name, '@INPUT@', '@OUTPUT@'],
  )
  test(
    'map_without_' + name, python,
    args: [mutate, 'check', name, executable('without_' + name, mutant, kwargs: scheduled_options)],
    suite: ['map', 'plain'],
    timeout: 300,
  )
endforeach
