"""Colours that stay near what was wished for, and can still be told apart.

Distances are in Oklab (Ottosson, 2020), where 0.02 is about the least that one notices. Two colours are as
far apart as they look to whoever sees them most alike: with full colour vision, or with one of the three
dichromacies as Machado, Oliveira and Fernandes (2009) simulate them.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .legend import Colour

_VISIONS = np.array(  # on linear RGB: full, protanopia, deuteranopia, tritanopia
    [
        np.eye(3),
        [[0.152286, 1.052583, -0.204868], [0.114503, 0.786281, 0.099216], [-0.003882, -0.048116, 1.051998]],
        [[0.367322, 0.860646, -0.227968], [0.280085, 0.672501, 0.047413], [-0.011820, 0.042940, 0.968881]],
        [[1.255528, -0.076749, -0.178779], [-0.078411, 0.930809, 0.147602], [0.004733, 0.691367, 0.303900]],
    ]
)
_TO_CONES = np.array(
    [
        [0.4122214708, 0.5363325363, 0.0514459929],
        [0.2119034982, 0.6806995451, 0.1073969566],
        [0.0883024619, 0.2817188376, 0.6299787005],
    ]
)
_TO_OKLAB = np.array(
    [
        [0.2104542553, 0.7936177850, -0.0040720468],
        [1.9779984951, -2.4285922050, 0.4505937099],
        [0.0259040371, 0.7827717662, -0.8086757660],
    ]
)
_LEVELS = np.arange(0, 256, 17)
_LIGHTNESS = (0.26, 0.95)  # black and white belong to the canvas and its outlines
_STRONGEST = 0.19  # chroma; beyond it colours glare
_HUE_WEIGHT = 2.2  # a darker green still reads as the same cover, and a blue does not


def oklab(colours: np.ndarray) -> np.ndarray:
    """(N, 3) sRGB from 0 to 255 as (visions, N, 3) Oklab. The first vision is the full one."""
    shares = np.asarray(colours, float).reshape(-1, 3) / 255
    linear = np.where(shares <= 0.04045, shares / 12.92, ((shares + 0.055) / 1.055) ** 2.4)
    return np.cbrt(np.clip(linear @ _VISIONS.transpose(0, 2, 1), 0, 1) @ _TO_CONES.T) @ _TO_OKLAB.T


def _apart(seen: np.ndarray, one: np.ndarray) -> np.ndarray:
    """The distance of each of (visions, N, 3) colours from (visions, 3) `one`."""
    steps = seen - one[:, None]
    return np.sqrt(np.einsum("vnc,vnc->vn", steps, steps).min(axis=0))


def least_distance(count: int) -> float:
    """How far apart that many colours are kept. More of them leave each less room."""
    return min(0.13, 0.26 / max(count, 1) ** 0.45)


def spread(wishes: Sequence[Colour], *, taken: Sequence[Colour] = (), vividness: float = 1.0) -> list[Colour]:
    """For each wish, the nearest colour that keeps its distance from the others and from those `taken`.

    Earlier wishes choose first. `vividness` multiplies their chroma.
    """
    if not len(wishes):
        return []
    grid = np.stack(np.meshgrid(_LEVELS, _LEVELS, _LEVELS), axis=-1).reshape(-1, 3)
    choices = np.vstack([np.array(wishes, int), grid])
    seen = oklab(choices)
    lightness, chroma = seen[0, :, 0], np.hypot(*seen[0, :, 1:].T)
    targets = seen[0, : len(wishes)] * (1, vividness, vividness)
    usable = (lightness > _LIGHTNESS[0]) & (lightness < _LIGHTNESS[1]) & (chroma < _STRONGEST)
    usable[: len(wishes)] |= vividness == 1
    choices, seen = choices[usable], seen[:, usable]

    least, room = least_distance(len(wishes) + len(taken)), np.full(len(choices), np.inf)
    for one in oklab(np.array(taken)).transpose(1, 0, 2):
        room = np.minimum(room, _apart(seen, one))
    chosen = []
    for target in targets:
        strain = (((seen[0] - target) * (1, _HUE_WEIGHT, _HUE_WEIGHT)) ** 2).sum(axis=1)
        best = np.argmin(np.where(room >= min(least, room.max()), strain, np.inf))
        red, green, blue = choices[best].tolist()
        chosen.append((red, green, blue))
        room = np.minimum(room, _apart(seen, seen[:, best]))
    return chosen
