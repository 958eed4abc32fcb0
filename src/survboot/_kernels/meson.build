kernels = 'survboot/_kernels'
cython = meson.get_compiler('cython').cmd_array()

py.install_sources('__init__.py', 'dispatch.py', subdir: kernels)

# A vector kernel is built once for each instruction set; dispatch.py picks among the builds.
paths = {'': []}
if host_machine.cpu_family() == 'x86_64'
  cc = meson.get_compiler('c')
  # Skylake and its kin decode a loop afresh if one of its jumps crosses a 32-byte boundary.
  jumps = cc.get_supported_arguments('-Wa,-mbranches-within-32B-boundaries')
  # GCC would copy structs of vectors by halves, which stalls the loads that follow.
  moves = cc.get_supported_arguments('-mmove-max=256', '-mstore-max=256')
  paths = {
    '': jumps,
    '_avx2': ['-DLANES_AVX2', '-mavx2', jumps, moves],
    '_avx512': ['-DLANES_AVX512', '-mavx512f', '-mavx512bw', '-mavx512dq', '-mavx512vl', jumps],
  }
endif
vector_kernels = ['scan', 'cox', 'cox_refits', 'logistic', 'spectrum']
scalar_kernels = ['area', 'binomial', 'chain', 'compositions', 'cpu', 'isotonic', 'likelihood',
                  'mixture', 'order_pairs', 'replicates', 'tabulate', 'turnbull']

foreach suffix, flags : paths
  names = suffix == '' ? vector_kernels + scalar_kernels : vector_kernels
  sources = []
  foreach name : names
    sources += name + suffix + '.c'
  endforeach
  translated = custom_target(
    'kernels' + suffix, output: sources, depfile: 'kernels' + suffix + '.d',
    command: [
      py, files(meson.project_source_root() / 'tools/translate_kernels.py'),
      meson.current_source_dir(), '@OUTDIR@', '--suffix=' + suffix, names, '--',
      cython, '-3', '-Xwraparound=False', '-Xcdivision=True', '-Xinitializedcheck=False',
      '-Xauto_pickle=False', '-Xbinding=False', '--shared=survboot._kernels._cyutility',
      '-Xboundscheck=' + (get_option('boundscheck') ? 'True' : 'False'),
    ],
  )
  foreach index : range(names.length())
    py.extension_module(
      names[index] + suffix, translated[index], c_args: flags, install: true, subdir: kernels,
    )
  endforeach
endforeach
foreach name : vector_kernels + scalar_kernels
  py.install_sources(name + '.pyi', subdir: kernels)
endforeach

# Cython's support code for memoryviews is compiled once, and not into every kernel.
support = custom_target(
  output: '_cyutility.c', command: [cython, '-3', '--generate-shared=@OUTPUT@'],
)
py.extension_module('_cyutility', support, install: true, subdir: kernels,
                    override_options: ['optimization=1'])
