# The programs of the power-cut test, which scripts/soak builds and runs. They are no part of
# `meson test`, since the test needs root, FUSE and loop devices.
power_fuse_dep = dependency('fuse3', required: false)
if not power_fuse_dep.found()
  subdir_done()
endif

power_options = {'c_args': test_args, 'build_by_default': false}
power_harness = static_library('harness', 'harness.c', 'trace.c', kwargs: power_options)
power_workload_dep = declare_dependency(
  link_with: [
    static_library(
      'workload', 'commit.c', 'entry.c', 'model.c', 'plan.c', 'writeback.c',
      include_directories: public_includes, kwargs: power_options,
    ),
    power_harness,
  ],
  dependencies: skipstone_static_dep,
)

alias_target(
  'power-programs',
  executable(
    'device', 'device.c', 'write_cache.c',
    link_with: power_harness, dependencies: power_fuse_dep, kwargs: power_options,
  ),
  executable('writer', 'writer.c', dependencies: power_workload_dep, kwargs: power_options),
  executable('writer-without-syncs', 'writer.c', 'no_syncs.c', dependencies: power_workload_dep, kwargs: power_options),
  executable('checker', 'checker.c', dependencies: power_workload_dep, kwargs: power_options),
)
