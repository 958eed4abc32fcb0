kernels = 'survboot/_kernels'

py.install_sources('__init__.py', 'dispatch.py', subdir: kernels)

# Cython's support code for memoryviews is compiled once, and not into every kernel.
support = custom_target(
  output: '_cyutility.c',
  command: [meson.get_compiler('cython').cmd_array(), '-3', '--generate-shared=@OUTPUT@'],
)
py.extension_module('_cyutility', support, install: true, subdir: kernels,
                    override_options: ['optimization=1'])
cython_args = ['--shared=survboot._kernels._cyutility', '-I', meson.project_source_root() / 'src']

# A vector kernel is built once for each instruction set; dispatch.py picks among the builds.
paths = {'': []}
if host_machine.cpu_family() == 'x86_64'
  paths += {
    '_avx2': ['-DLANES_AVX2', '-mavx2'],
    '_avx512': ['-DLANES_AVX512', '-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl'],
  }
endif
vector_kernels = ['scan', 'cox', 'spectrum']
scalar_kernels = ['binomial', 'chain', 'compositions', 'cpu', 'isotonic', 'likelihood', 'mixture',
                  'replicates', 'tabulate', 'turnbull']

foreach name : vector_kernels + scalar_kernels
  foreach suffix, flags : name in vector_kernels ? paths : {'': []}
    py.extension_module(
      name + suffix, name + '.pyx', c_args: flags, install: true, subdir: kernels,
      cython_args: cython_args + ['--module-name', 'survboot._kernels.' + name + suffix],
    )
  endforeach
  py.install_sources(name + '.pyi', subdir: kernels)
endforeach
