def supported_paths() -> tuple[str, ...]:
    """The vector paths that were built and that this machine can run, slowest first."""

def forced_path() -> str:
    """SURVBOOT_SIMD or ""; os.environ would take microseconds to say that it is unset."""
