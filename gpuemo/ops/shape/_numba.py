"""One pass along the trajectory, with its convex hull by Andrew's monotone chain."""

import math

import numpy as np

from gpuemo.backend.threads import in_parallel, inlined, kernel
from gpuemo.core.typing import Array
from gpuemo.ops.shape._numpy import NOISE, SHAPE_FEATURES

SACC, SACT, STTC, SATCC, SDTTC, SATTC, SAC, BC, ACU, SDCP, SD45, SD135, SP, SDCO, DBNF, DGCO = (
    range(len(SHAPE_FEATURES))
)
#: A hull whose area is under this share of its squared perimeter is a line, blurred by rounding.
_FLAT = 1e-15


def features(points: Array) -> Array:
    z = np.ascontiguousarray(points, np.float64).view(np.complex128)[..., 0]
    result = np.zeros((len(z), len(SHAPE_FEATURES)))
    in_parallel(_measure, len(z), z, np.argsort(z.real), result)
    return result


@inlined
def _length(z: complex) -> float:
    return math.sqrt(z.real**2 + z.imag**2)


@inlined
def _cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


@inlined
def _step(z: Array, i: int, lag: int, noise: float) -> complex:
    step = z[i + lag] - z[i]
    return step if _length(step) > noise else 0j


@inlined
def _turn(a: complex, b: complex) -> float:
    turn = a.conjugate() * b
    return 0.0 if turn == 0 else math.degrees(abs(math.atan2(turn.imag, turn.real)))


@inlined
def _hull_ratio(z: Array, order: Array, chain: Array) -> float:
    """`order` goes by the real parts. Where those are equal, a chain keeps the outermost point."""
    size = 0
    for direction in (1, -1):
        first = size
        for index in order[::direction]:
            point = z[index] - z[order[0]]
            if size > first and point.real == chain[size - 1].real:
                if (point.imag - chain[size - 1].imag) * direction >= 0:
                    continue
                size -= 1
            while size > first + 1:
                if _cross(chain[size - 1] - chain[size - 2], point - chain[size - 1]) > 0:
                    break
                size -= 1
            chain[size] = point
            size += 1
    perimeter = area = 0.0
    for i in range(size):
        following = chain[(i + 1) % size]
        perimeter += _length(following - chain[i])
        area += _cross(chain[i], following) / 2
    return perimeter / area if area > _FLAT * perimeter**2 else 0.0


@kernel
def _measure(start: int, stop: int, curves: Array, orders: Array, result: Array) -> None:
    n = curves.shape[1]
    radii, across, along = np.empty(n), np.empty(n), np.empty(n)
    chain = np.empty(2 * n, np.complex128)
    for item in range(start, stop):
        z, sums = curves[item], result[item]
        for i in range(n):
            radii[i] = _length(z[i])
            across[i] = abs(z[i].imag - z[i].real) / math.sqrt(2)
            along[i] = abs(z[i].imag + z[i].real) / math.sqrt(2)
        noise, offset = NOISE * radii.max(), _length(z.sum() / n)
        for i in range(n - 1):
            step = _step(z, i, 1, noise)
            before = _length(step)
            sums[SACC] += math.pi / 4 * before**2
            sums[SDCP] += before
            sums[SATCC] += abs(_cross(z[i], z[i + 1])) / 2
            if i + 2 < n:
                following = _step(z, i + 1, 1, noise)
                after, chord = _length(following), _length(_step(z, i, 2, noise))
                area = abs(_cross(step, following)) / 2
                sums[SACT] += area
                sums[SAC] += _turn(step, following)
                if area > 0:
                    sums[STTC] += math.pi * (2 * area / (before + after + chord)) ** 2
                if before * after * chord > 0:  # each end takes its neighbour's curvature
                    weight = 1 + (i == 0) + (i == n - 3)
                    sums[ACU] += weight * 4 * area / (before * after * chord) / n
            if i + 3 < n:
                sums[SDTTC] += _length(_step(z, i, 3, noise)) / 3
            if i + 4 < n:
                sums[SATTC] += _turn(_step(z, i, 3, noise), _step(z, i + 1, 3, noise))
        sums[BC] = _hull_ratio(z, orders[item], chain)
        sums[SD45], sums[SD135], sums[SP] = across.sum(), along.sum(), across.std() * along.std()
        sums[SDCO], sums[DGCO] = radii.sum(), offset if offset > noise else 0.0
        sums[DBNF] = _length(z[radii.argmax()] - z[radii.argmin()])
