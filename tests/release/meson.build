release_listing = static_library('listing', 'listing.c', dependencies: support_dep)
make_fixture = executable('make_fixture', 'make_fixture.c', link_with: release_listing, dependencies: support_dep)
make_coded = executable('make_coded', 'make_coded.c', dependencies: support_dep)
fixture_test = executable('fixture_test', 'fixture_test.c', link_with: release_listing, dependencies: support_dep)
foreach format : ['format-1', 'format-2', 'format-3']
  test('release_' + format, fixture_test, args: meson.current_source_dir() / format, suite: 'release', timeout: 120)
endforeach

if not is_linux
  subdir_done()
endif

if assertions == 'off'
  test('never_aborts', find_program('never-aborts'), args: [shared, compat_lib], suite: ['release', 'plain'])
endif

release_python = find_program('python3', required: false)
if not release_python.found()
  subdir_done()
endif

release_env = {
  'BUILD': meson.project_build_root(),
  'COMPILER': ' '.join(cc.cmd_array()),
  'MAKE_CODED': make_coded.full_path(),
  'MAKE_FIXTURE': make_fixture.full_path(),
  'PYTHONDONTWRITEBYTECODE': '1',
}
release_examples = []
foreach name, program : examples
  release_examples += program
endforeach

# The manual's programs are built without sanitizers, so they need a plain library.
foreach name, needs : {'examples': release_examples, 'format': [make_fixture, make_coded], 'docs': [shared, compat_lib]}
  test(
    'release_' + name,
    release_python,
    args: files('test_' + name + '.py'),
    env: release_env,
    depends: needs,
    suite: name == 'examples' ? 'release' : ['release', 'plain'],
    timeout: 120,
  )
endforeach
