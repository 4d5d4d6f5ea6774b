# The package finds the headers from where it lies, so that an installed tree can be moved.
cmake_includedir = []
foreach part : (get_option('prefix') / get_option('libdir')).split('/')
  cmake_includedir += part != '' ? ['..'] : []
endforeach
cmake_includedir = '/'.join(cmake_includedir) + get_option('prefix') / get_option('includedir')
if not import('fs').is_absolute(get_option('libdir')) and not import('fs').is_absolute(get_option('includedir'))
  cmake_includedir = get_option('includedir')
  foreach part : get_option('libdir').split('/')
    cmake_includedir = '..' / cmake_includedir
  endforeach
endif

foreach name : ['skipstone-config.cmake', 'skipstone-config-version.cmake']
  configure_file(
    input: name + '.in',
    output: name,
    format: 'cmake@',
    configuration: {
      'VERSION': meson.project_version(),
      'INCLUDEDIR_FROM_LIBDIR': cmake_includedir,
      'LIBRARY': is_darwin ? 'libskipstone.1.dylib' : 'libskipstone.so.' + meson.project_version(),
      'SONAME': is_darwin ? 'libskipstone.1.dylib' : 'libskipstone.so.1',
    },
    install_dir: get_option('libdir') / 'cmake/skipstone',
  )
endforeach
