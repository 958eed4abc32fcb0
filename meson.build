project('survboot', 'c', 'cython',
  meson_version: '>=1.2',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)

# A fused multiply-add rounds differently, and every path must give the same bits.
add_project_arguments('-ffp-contract=off', '-fno-math-errno', language: 'c')

subdir('src/survboot')
