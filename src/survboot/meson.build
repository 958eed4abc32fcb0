py.install_sources(
  '__init__.py', '_arguments.py', '__main__.py', '_bibliography.py', '_extras.py',
  '_floats.py', '_interrupts.py',
  '_interval.py', '_lazy.py', '_notes.py', '_tables.py',
  '_terminal.py', '_thresholds.py', '_ties.py', '_typing.py', '_warnings.py', 'datasets.py',
  'demo.py', 'current_status.py',
  'py.typed',
  subdir: 'survboot',
)

foreach package : ['laws', 'samples', 'estimators', 'statistics', 'inference', 'resampling', 'exact',
                   'hutson', 'two_sample', 'study', 'files', 'intervals', 'report', 'plot', 'cli']
  install_subdir(package, install_dir: py.get_install_dir() / 'survboot',
                 exclude_directories: '__pycache__', install_tag: 'python-runtime')
endforeach

subdir('_kernels')
