# The drop-in's calls that take a path. It is built in ../cxx.
drop_in_sources = files(
  'claim.c',
  'destroy.c',
  'guard.c',
  'import.c',
  'opening.c',
  'standard_streams.c',
  'workspace.c',
)
