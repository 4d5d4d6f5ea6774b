examples = {}
foreach name : ['tour', 'index', 'queue', 'leaderboard', 'saved_map', 'paging', 'list', 'migration', 'files']
  examples += {name: executable(name, name + '.c', dependencies: skipstone_dep, build_by_default: not meson.is_subproject())}
endforeach
