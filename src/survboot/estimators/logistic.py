"""Logistic regression of a subject's arm on the covariates, for the sample itself.

A subject's margin is the log odds of its own arm. The rows of the second arm have their signs
changed, so that the margins are ``design @ coefficients`` and the fit does not need the arms.
"""

from typing import NamedTuple

import numpy as np

from survboot._interrupts import check_cancelled
from survboot._typing import Bools, Floats

MAX_STEPS = 200
MAX_HALVINGS = 60
SETTLED = 1e-7  # a step that moves no margin further than this is the last
FLAT = 1e-20  # so is one that gains less than this in the mean log-likelihood
NO_INFORMATION = 1e-13  # an eigenvalue of the information, as a share of the largest


class LogisticFit(NamedTuple):
    margins: Floats  # infinite where the covariates leave no doubt of the arm
    basis: Floats  # (rows, rank): spans the design on the other rows, and has unit information


def other_arm_chance(margins: Floats) -> Floats:
    """The fitted probability of the arm that the subject is not in: 1 / (1 + exp(margin))."""
    chance: Floats = np.exp(-np.logaddexp(0, margins))
    return chance


def _whitening(design: Floats, mass: Floats, margins: Floats) -> Floats:
    """A matrix W with W' I W = 1, for the information I, without the directions in which I is 0."""
    variances = mass * other_arm_chance(margins) * other_arm_chance(-margins)
    values, vectors = np.linalg.eigh((design.T * variances) @ design)
    kept = values > NO_INFORMATION * values[-1]
    whitening: Floats = vectors[:, kept] / np.sqrt(values[kept])
    return whitening


def _step_length(change: Floats, margins: Floats, mass: Floats) -> float:
    """The share of a change in the margins to take: halved until the likelihood does not fall."""
    allowed, length = mass @ np.logaddexp(0, -margins) * (1 + 1e-12), 1.0
    for _ in range(MAX_HALVINGS):
        if mass @ np.logaddexp(0, -margins - length * change) <= allowed:
            break
        length /= 2
    return length


def _newton(design: Floats, mass: Floats) -> tuple[Floats, Bools]:
    """The coefficients from Newton's method, and which rows have margins that grow without bound.

    The coefficients are those of the maximum only if no row is marked.
    """
    coefficients = np.zeros(design.shape[1])
    for _ in range(MAX_STEPS):
        check_cancelled()
        margins = design @ coefficients
        if margins.min() > 1:  # Every row is on its own side, so the separation is complete.
            return coefficients, np.ones(len(design), bool)
        whitening = _whitening(design, mass, margins)
        score = (mass * other_arm_chance(margins)) @ design
        step = whitening @ (score @ whitening)
        change = design @ step
        if abs(change).max() < SETTLED or score @ step < FLAT * mass.sum():
            return coefficients + step, np.zeros(len(design), bool)
        # A direction that lowers no margin raises the likelihood for ever. Along it, each of
        # Newton's steps adds about 1 to the smallest of the margins that rise.
        rising = change > 0.5
        if rising.any() and change.min() > -SETTLED:
            return coefficients, rising
        coefficients = coefficients + _step_length(change, margins, mass) * step
    raise ValueError(
        "the logistic model of the arms did not converge; leave out covariates that are nearly "
        "collinear, or transform those with extreme values"
    )


def fit_logistic(design: Floats, mass: Floats) -> LogisticFit | None:
    """The maximum likelihood fit, or its limit; None if the arms are completely separated.

    A subject whose arm is certain is so in every resample too, and is left out of the others' fit.
    """
    rows = np.flatnonzero(mass > 0)
    while len(rows):
        coefficients, unbounded = _newton(design[rows], mass[rows])
        if not unbounded.any():
            margins = design @ coefficients
            whitening = _whitening(design[rows], mass[rows], margins[rows])
            basis = np.zeros((len(design), whitening.shape[1]))
            basis[rows] = design[rows] @ whitening
            margins[np.setdiff1d(np.flatnonzero(mass > 0), rows)] = np.inf
            return LogisticFit(margins, basis)
        rows = rows[~unbounded]
    return None
