# The counted copy comes before the library in the link, and so takes the place of its objects.
if get_option('b_sanitize') == 'none'
  counted = static_library(
    'counted', sources,
    c_args: ['-fsanitize-coverage=trace-pc', '-UNDEBUG'],
    include_directories: internal_includes,
    dependencies: link_deps + [xxhash_dep],
    override_options: ['optimization=1', 'b_lto=false'],
  )
  growth = executable(
    'growth_test', 'growth_test.c', 'calls.c', 'histories.c', 'meter.c', 'scene.c',
    objects: counted.extract_all_objects(recursive: false),
    link_args: '-Wl,--wrap=pthread_mutex_lock,--wrap=pthread_mutex_trylock,--wrap=pthread_mutex_unlock',
    dependencies: collections_dep,
  )
  test('growth', growth, suite: ['growth', 'plain'], timeout: 300)
endif
