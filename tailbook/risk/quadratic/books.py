"""The quadratic approximation of a book, and its scenarios under full revaluation."""

import math
from functools import cached_property

import numpy as np

from tailbook.risk.arrays import Floats
from tailbook.risk.portfolio import Exposure, greeks
from tailbook.risk.quadratic.covariance import sample_root
from tailbook.risk.quadratic.form import Quadratic, Scenario

# A price can fall to nearly nothing, but a normal factor knows no such bound.
LARGEST_FALL = -0.999
# A factor whose effect is a smaller share of the largest one's is rounding.
_NO_EFFECT = 1e-9
# Reverse stress looks no farther than this many standard deviations.
FARTHEST = 1000.0
_RADII = np.append(0.0, np.geomspace(1e-5, 1, 96))
_REFINEMENTS = 40
_NUDGE = 1e-4


class Approximation:
    """The book's Greeks, and the sample covariance of its last `days` daily changes.

    Series that do not move the book, such as a tenor beyond every maturity, are left out: maximum
    loss grows with the number of factors. With `holding_days`, one for each instrument, each sees
    the one-day changes times the root of its own period.
    """

    def __init__(self, exposure: Exposure, days: int, holding_days: Floats | None = None) -> None:
        self._exposure = exposure
        count = len(exposure.book.instruments)
        self._scales = np.ones(count) if holding_days is None else np.sqrt(holding_days)
        self.greeks = found = greeks(exposure, scales=self._scales)
        changes = exposure.changes(days)
        self.deviations: Floats = changes.std(axis=0, ddof=1)
        effects = self.deviations * (np.abs(found.delta) + abs(found.gamma) @ self.deviations)
        self.active = effects > _NO_EFFECT * effects.max(initial=0.0)
        kept = sample_root(changes[:, self.active])
        self.rank: int = kept.shape[1]
        self._root = np.zeros((len(found.series), self.rank))
        self._root[self.active] = kept
        self.relative = ~exposure.history.absolute[exposure.history.places(found.series)]

    @cached_property
    def form(self) -> Quadratic:
        return Quadratic._from_root(self.greeks.delta, self.greeks.gamma, self._root)

    @cached_property
    def compact_form(self) -> Quadratic:
        """The law of `form`, in only those directions that move the P&L; its rank is smaller.

        Each gamma has one of a few hubs at an end: a tenor, an exchange rate, an underlying.
        """
        delta, gamma, root = self.greeks.delta, self.greeks.gamma, self._root
        links, cells = np.diff(gamma.indptr), gamma.tocoo()
        is_hub = np.zeros(delta.size, dtype=bool)
        is_hub[cells.row[links[cells.row] >= links[cells.col]]] = True
        spokes = gamma[np.flatnonzero(is_hub)].toarray() * ~is_hub
        directions = np.vstack([root[is_hub], spokes[spokes.any(axis=1)] @ root, delta @ root])
        if len(directions) >= self.rank:
            return self.form
        return Quadratic._from_root(delta, gamma, root @ np.linalg.qr(directions.T)[0])

    def revalued(self, changes: Floats) -> Floats:
        """The loss under each row of `changes` in full, with no price falling below nothing."""
        exposure, floor = self._exposure, np.where(self.relative, LARGEST_FALL, -np.inf)
        total, scales = np.zeros(len(changes)), np.unique(self._scales)
        if scales.size == 1:
            return exposure.losses(np.maximum(changes * scales[0], floor))
        for scale in scales:
            moves = np.maximum(changes * scale, floor)
            losses = exposure.book.position_losses(exposure.history, exposure.day, moves)
            total += losses[:, self._scales == scale].sum(axis=1)
        return total

    def _first_crossing(self, direction: Floats, loss: float) -> Floats | None:
        """The nearest point on that ray of independent factors that loses `loss`."""
        from scipy.optimize import brentq

        if not direction.any():
            return None
        direction = direction / np.linalg.norm(direction)
        ray = self.form.root @ direction
        steepest = ray[self.relative].min(initial=0.0)
        radii = _RADII * (min(FARTHEST, LARGEST_FALL / steepest) if steepest else FARTHEST)
        beyond = np.flatnonzero(self.revalued(np.outer(radii, ray)) > loss)
        if not beyond.size or not beyond[0]:
            return None

        def excess(radius: float) -> float:
            return float(self.revalued(radius * ray[np.newaxis])[0]) - loss

        low, high = radii[beyond[0] - 1 : beyond[0] + 1]
        radius = brentq(excess, low, high, rtol=1e-10) if excess(low) < 0 < excess(high) else high
        return np.asarray(direction * radius)

    def _gradient(self, y: Floats) -> Floats:
        nudges = _NUDGE * self.form.root.T
        losses = self.revalued(self.form.root @ y + np.vstack([nudges, -nudges]))
        return np.asarray(losses[: y.size] - losses[y.size :])

    def reverse_stress(self, loss: float) -> Scenario | None:
        """The most plausible scenario found that loses `loss` under full revaluation.

        Far out the quadratic misleads, so its scenarios only give the first directions, each tried
        both ways. The best is turned towards the gradient of the loss, with which it lines up at
        the optimum (Hasofer and Lind 1974), for as long as that brings it nearer.
        """
        form = self.form
        if not form.rank:
            return None
        guesses = [form.reverse_stress(loss), form.max_loss(0.99), form.factor_push(1.0)]
        targets = np.column_stack([guess.changes for guess in guesses if guess])
        # Far along the others, a volatile factor may reach nothing before the loss does.
        largest = np.argsort(-np.abs(self.greeks.delta * self.deviations))[:3]
        scale = np.where(self.active, self.deviations, 1.0)[:, np.newaxis]
        starts = [*np.linalg.lstsq(form.root / scale, targets / scale)[0].T, *form.root[largest]]
        crossings = (self._first_crossing(sign * y, loss) for y in starts for sign in (1, -1))
        best = min((y for y in crossings if y is not None), key=lambda y: y @ y, default=None)
        if best is None:
            return None
        turn, gradient = 1.0, self._gradient(best)
        for _ in range(_REFINEMENTS):
            aside = gradient / (np.linalg.norm(gradient) or 1.0) - best / np.linalg.norm(best)
            if turn * np.linalg.norm(aside) < _NUDGE:
                break
            turned = self._first_crossing(best / np.linalg.norm(best) + turn * aside, loss)
            if turned is not None and turned @ turned < best @ best:
                best, gradient = turned, self._gradient(turned)
            else:
                turn /= 2
        return form._scenario(form.root @ best, math.hypot(*best))
