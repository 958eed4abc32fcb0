from survboot._typing import Floats

class PairCdf:
    def __init__(
        self, x: Floats, x_cdf: Floats, y: Floats, y_probabilities: Floats, is_sum: bool
    ) -> None: ...
    def __call__(self, z: float) -> float: ...
