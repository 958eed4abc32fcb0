from survboot._typing import Floats

def joint_weights(survival: Floats, n: int, r: int, s: int) -> tuple[Floats, Floats]:
    """P(Y(r) = atom i, Y(s) = atom j) for r <= s: a matrix for i < j, and the diagonal.

    survival[j] is the probability that one of the n draws lies past atom j, and ends in 0.
    """
