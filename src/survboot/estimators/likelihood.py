"""Maximising a parametric likelihood for any kind of censoring."""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from survboot._typing import Floats
from survboot.estimators.families import FAMILIES
from survboot.samples.base import Bounds

Objective = Callable[[Floats], float]


def gradient(function: Callable[[Floats], Floats | float], point: Floats, steps: Floats) -> Floats:
    """Five-point differences; the first axis is for the coordinates."""
    slopes = []
    for step, move in zip(steps, np.diag(steps), strict=True):
        near, far = (function(point + k * move) - function(point - k * move) for k in (1, 2))
        slopes.append((8 * near - far) / (12 * step))
    return np.array(slopes)


def _hessian(function: Objective, point: Floats, steps: Floats) -> Floats:
    return gradient(lambda near: gradient(function, near, steps), point, steps)


class Likelihood:
    def __init__(self, bounds: Bounds, name: str) -> None:
        self._name, self._family = name, FAMILIES[name]
        kept = (bounds.weights > 0) & ((bounds.left > 0) | np.isfinite(bounds.right))
        self._left, self._right = bounds.left[kept].clip(0), bounds.right[kept]
        self._exact = bounds.left[kept] == self._right
        self._weights = bounds.weights[kept].astype(np.float64)
        self._entry = None if bounds.entry is None else bounds.entry[kept]
        self._check()

    def _refuse(self, reason: str) -> NoReturn:
        raise ValueError(f"the {self._name} likelihood has no maximum: {reason}")

    def _check(self) -> None:
        left, right = self._left, self._right
        if not np.isfinite(right).any():
            self._refuse("no subject has had the event, so it rises with the scale for ever")
        if (right == 0).any() and (
            self._name != "exponential" or not self._exact[right == 0].all()
        ):
            self._refuse("an event at 0 has no density; give it a small positive time")
        if not left.any():
            self._refuse("no lifetime is known to exceed any time, so the scale shrinks to 0")
        if self._name != "exponential" and left.max() <= right.min():
            self._refuse(
                f"all lifetimes could be {right.min():g}, so the spread shrinks to 0; "
                "try 'exponential'"
            )

    def terms(self, shape: float, scale: float) -> Floats:
        """Each row's log-likelihood."""
        family, exact = self._family, self._exact
        terms = np.empty(len(exact))
        with np.errstate(all="ignore"):
            terms[exact] = family.log_pdf(self._left[exact] / scale, shape) - math.log(scale)
            left, right = self._left[~exact] / scale, self._right[~exact] / scale
            # Subtract in whichever tail is the smaller.
            above: Floats = family.log_sf(left, shape)
            from_top = above < -math.log(2)
            larger = np.where(from_top, above, family.log_cdf(right, shape))
            smaller = np.where(from_top, family.log_sf(right, shape), family.log_cdf(left, shape))
            terms[~exact] = larger + np.log(-np.expm1(smaller - larger))
            if self._entry is not None:
                terms -= family.log_sf(self._entry / scale, shape)
        return terms

    def total(self, logs: Floats) -> float:
        """At the logarithms of shape and scale."""
        if abs(logs[0]) > 40 or abs(logs[1]) > 700:
            return -math.inf
        with np.errstate(all="ignore"):
            value = float(self._weights @ self.terms(math.exp(logs[0]), math.exp(logs[1])))
        return value if math.isfinite(value) else -math.inf

    def _typical(self) -> tuple[float, float]:
        """A centre and spread of the log times."""
        ends, weights = np.append(self._left, self._right), np.tile(self._weights, 2)
        seen = (ends > 0) & np.isfinite(ends)
        logs = np.log(ends[seen])
        centre = float(np.average(logs, weights=weights[seen]))
        return centre, float(np.average((logs - centre) ** 2, weights=weights[seen]) ** 0.5) or 1.0

    def _climb(self, to_logs: Callable[[Floats], Floats], size: int) -> Floats:
        """Simplex steps to get near, in coordinates of order 1; then Newton's."""
        mass = self._weights.sum()

        def loss(point: Floats) -> float:
            return -self.total(to_logs(point)) / mass if abs(point).max() < 300 else math.inf

        with np.errstate(all="ignore"):
            simplex = np.vstack([np.zeros(size), np.eye(size) / 2])
            options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": np.inf, "maxiter": 2000}
            point = minimize(loss, np.zeros(size), method="Nelder-Mead", options=options).x  # type: ignore[call-overload]
            for _ in range(20):
                steps = np.full(size, 1e-3) * np.append(1, min(1, math.exp(point[0])))[-size:]
                curvature = _hessian(loss, point, steps)
                if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
                    break
                move = np.linalg.solve(curvature, gradient(loss, point, steps))
                point = point - move
                if abs(move).max() < 1e-6:
                    return to_logs(point)
        self._refuse(
            "it keeps rising as the parameters run off, as when events are no more common at "
            "later inspections than at earlier ones"
        )

    def _pareto(self) -> tuple[Floats, list[int]]:
        """The scale is the least possible lifetime, and is often on the edge of what data allow."""
        edge, spread = math.log(self._right.min()), self._typical()[1]

        def profile(log_scale: float) -> tuple[float, float]:
            with np.errstate(all="ignore"):
                found = minimize_scalar(
                    lambda log_shape: min(-self.total(np.array([log_shape, log_scale])), 1e300),
                    bounds=(-12 - math.log(spread), 12 - math.log(spread)),
                    options={"xatol": 1e-10},
                )
            return float(found.fun), float(found.x)

        while math.exp(edge) > self._right.min():
            edge = math.nextafter(edge, -math.inf)
        scale = edge
        if not (self._exact | np.isinf(self._right)).all():
            grid = edge - spread * np.append(0, np.geomspace(1e-4, 50, 40))
            best = int(np.argmin([profile(point)[0] for point in grid]))
            if best == len(grid) - 1:
                self._refuse("it keeps rising as the scale shrinks to 0")
            around = grid[best + 1], grid[max(best - 1, 0)]
            inside = minimize_scalar(
                lambda s: profile(s)[0], bounds=around, options={"xatol": 1e-10}
            )
            scale = min(edge, float(inside.x), key=lambda s: profile(s)[0])
        logs = np.array([profile(scale)[1], scale])
        ends = np.log(np.append(self._left[self._left > 0], self._right))
        is_smooth = abs(ends - scale).min() > 5e-3 * min(1, math.exp(-logs[0]))
        return logs, [0, 1] if is_smooth else [0]

    def maximise(self) -> tuple[Floats, Floats]:
        """The logarithms of shape and scale, and their covariance."""
        family, (centre, spread) = self._family, self._typical()
        if self._name == "pareto":
            logs, free = self._pareto()
        elif self._name == "exponential":
            logs, free = self._climb(lambda p: np.array([0, centre + p[0]]), 1), [1]
        else:

            def to_logs(point: Floats) -> Floats:
                shape = family.shape_for(spread * math.exp(point[0]))
                return np.array(
                    [math.log(shape), centre + spread * point[1] - family.centre(shape)]
                )

            logs, free = self._climb(to_logs, 2), [0, 1]

        def placed(part: Floats) -> Floats:
            whole = logs.copy()
            whole[free] = part
            return whole

        steps = self.steps(logs)[free]
        inverse = np.linalg.inv(-_hessian(lambda part: self.total(placed(part)), logs[free], steps))
        covariance = np.zeros((2, 2))
        covariance[np.ix_(free, free)] = (inverse + inverse.T) / 2
        return logs, covariance

    def steps(self, logs: Floats) -> Floats:
        """Small moves in each logarithm, on the scale of the fitted spread."""
        with np.errstate(all="ignore"):
            late, early = np.log(self._family.isf(np.array([0.25, 0.75]), math.exp(logs[0])))
        near = min(1, late - early)
        return np.array([1e-3 * (near if self._name == "gamma" else 1), 1e-3 * near])
