kernels = 'survboot/_kernels'
cython = meson.get_compiler('cython').cmd_array()
if run_command(py, '-c', 'import Cython', check: false).returncode() == 0
  # Left alone, the garbage collector searches Cython's syntax trees again and again.
  cython = [py, '-c', 'import gc; gc.set_threshold(10**6); '
                      + 'from Cython.Compiler.Main import setuptools_main; setuptools_main()']
endif

py.install_sources('__init__.py', 'dispatch.py', subdir: kernels)

# A vector kernel is built once for each instruction set; dispatch.py picks among the builds.
paths = {'': []}
left_out = []
left_out_flags = []  # for cpu.pyx, which offers only the paths that were built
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
  if get_option('paths') == 'native' and not meson.is_cross_build()
    foreach suffix, feature : {'_avx2': 'avx2', '_avx512': 'avx512vl'}
      program = 'int main(void) { return !__builtin_cpu_supports("@0@"); }'.format(feature)
      if cc.run(program, name: 'this processor has ' + feature).returncode() == 1
        left_out += suffix
        left_out_flags += '-DBUILT' + suffix.to_upper() + '=0'
      endif
    endforeach
  endif
endif
vector_kernels = ['scan', 'cox', 'cox_refits', 'logistic', 'spectrum']
scalar_kernels = ['area', 'binomial', 'chain', 'compositions', 'cpu', 'isotonic', 'likelihood',
                  'mixture', 'order_pairs', 'pairs', 'replicates', 'tabulate', 'turnbull']

# Paths that are left out are translated too, so that adding one later recompiles no other.
modules = []
sources = []
requests = []
foreach name : vector_kernels + scalar_kernels
  foreach suffix : name in vector_kernels ? paths.keys() : ['']
    modules += {'name': name + suffix, 'path': suffix}
    sources += name + suffix + '.c'
    requests += name + ':' + name + suffix
  endforeach
endforeach
translated = custom_target(
  'kernels', output: sources, depfile: 'kernels.d',
  command: [
    py, files(meson.project_source_root() / 'tools/translate_kernels.py'),
    meson.current_source_dir(), '@OUTDIR@', requests, '--',
    cython, '-3', '-Xwraparound=False', '-Xcdivision=True', '-Xinitializedcheck=False',
    '-Xauto_pickle=False', '-Xbinding=False', '--shared=survboot._kernels._cyutility',
    '-Xboundscheck=' + (get_option('boundscheck') ? 'True' : 'False'),
  ],
)
foreach index : range(modules.length())
  module = modules[index]
  if module['path'] not in left_out
    py.extension_module(
      module['name'], translated[index], install: true, subdir: kernels,
      c_args: [paths[module['path']], module['name'] == 'cpu' ? left_out_flags : []],
    )
  endif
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
