from survboot._typing import Bools, Floats

def l_moments(gaps: Floats, survival: Floats, above: Floats) -> tuple[Floats, Floats]:
    """Means and covariances of the sums over atoms j of gaps[j] * above[a, N_j].

    N_j is the number of n draws at or below atom j, and `above` has shape (k, n + 1).
    """

def efron_moments(counts: Floats, event: Bools, gaps: Floats, n: int) -> Floats:
    """After each row: E S, Var S, Cov(A, S), E A and Var A, for the area A since the first row.

    gaps[j] is the time from row j to the next. The rows may stop short of all n subjects.
    """
