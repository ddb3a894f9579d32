"""A published day's image, with the baseline that it was measured against."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from edge.science.layout import Layout
from edge.science.reservoir.reference import Reference, learn_reference
from edge.store import attributes, images
from edge.store.store import Product, Store
from survey.arrays import Integers
from survey.errors import InputError


@dataclass(frozen=True, eq=False)
class PublishedDay:
    """`bins` are the live ones."""

    day: dt.date
    cube: images.Cube
    bins: Integers
    reference: Reference


def published_day(store: Store, day: dt.date) -> PublishedDay:
    layout, (product,) = Layout.of(store.site), store.products(images.KIND, day)

    def load(product: Product) -> images.Cube:
        cube = images.load_cube(product)
        if (cube.grid, cube.samples.shape[1]) != (layout.grid, layout.image_length):
            cause = f"the grid or the windows have changed since {product.day} was mapped"
            raise InputError(store.site.folder, f"{cause}; run `groundtone reprocess`")
        return cube

    cube, baseline = load(product), _baseline_images(store, product)
    if not baseline or not (maps := store.find(attributes.KIND, day)):
        cause = f"the maps of {day} or of its baseline are missing; run `groundtone reprocess`"
        raise InputError(store.site.folder, cause)
    base = np.zeros_like(cube.samples)
    for other in baseline:
        base += load(other).samples / len(baseline)
    bins = attributes.load_attributes(maps).bins
    return PublishedDay(day, cube, bins, learn_reference(store.site, layout, base))


def _baseline_images(store: Store, image: Product) -> list[Product]:
    """Those whose mean it was measured against. The first method kept no image of that mean."""
    inputs = store.provenance(image)["inputs"]
    first, last, *_ = inputs["baseline"]
    if name := inputs.get("baseline_image"):
        return store.select("kind = ? AND day = ? AND name = ?", images.BASELINE, first, name)
    return store.select("kind = ? AND day BETWEEN ? AND ?", images.KIND, first, last)
