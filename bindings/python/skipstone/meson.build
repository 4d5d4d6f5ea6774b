# The module contains its own copy of the engine. The engine runs code when a thread exits, so the
# module must stay loaded. extension_module() is not used, because it cannot name a module for the
# stable ABI before Meson 1.3.
python_module = shared_module(
  '_native',
  python_sources,
  name_prefix: '',
  name_suffix: python_suffix,
  c_args: assertion_args + cc.get_supported_arguments('-fno-plt', '-mstringop-strategy=libcall'),
  gnu_symbol_visibility: 'hidden',
  dependencies: [skipstone_static_dep, python_dep.partial_dependency(compile_args: true, includes: true).as_system()],
  link_args: stay_loaded_args + (is_darwin ? [] : ['-Wl,--version-script=' + python_exports]),
  link_depends: python_exports,
  install: get_option('wheel'),
  install_dir: python_install_dir,
  install_tag: 'python-runtime',
)

python_files = [
  '__init__.py',
  '_access.py',
  '_changes.py',
  '_database.py',
  '_directory.py',
  '_errors.py',
  '_events.py',
  '_map.py',
  '_native.pyi',
  '_ordered.py',
  '_ranges.py',
  'py.typed',
]
if get_option('wheel')
  python.install_sources(python_files, subdir: 'skipstone')
else
  # The package can then be imported from the build directory's bindings/python.
  python_package = [python_module]
  foreach file : python_files
    python_package += import('fs').copyfile(file)
  endforeach
  alias_target('python-package', python_package)
endif
