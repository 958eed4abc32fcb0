kernels = 'survboot/_kernels'

py.install_sources('__init__.py', 'dispatch.py', subdir: kernels)

foreach name : ['binomial', 'chain', 'compositions', 'cpu', 'isotonic', 'likelihood', 'mixture',
                'replicates', 'tabulate', 'turnbull']
  py.extension_module(name, name + '.pyx', install: true, subdir: kernels)
  py.install_sources(name + '.pyi', subdir: kernels)
endforeach

# One source, built once for each instruction set; dispatch.py picks among them.
scan_builds = {'scan': []}
if host_machine.cpu_family() == 'x86_64'
  scan_builds += {
    'scan_avx2': ['-DLANES_AVX2', '-mavx2'],
    'scan_avx512': ['-DLANES_AVX512', '-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl'],
  }
endif
foreach name, flags : scan_builds
  py.extension_module(name, 'scan.pyx', c_args: flags, install: true, subdir: kernels,
                      cython_args: ['--module-name', 'survboot._kernels.' + name,
                                    '-I', meson.project_source_root() / 'src'])
endforeach
py.install_sources('scan.pyi', subdir: kernels)
