"""The daily attributes, as CSV or CF NetCDF."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from edge.api import COLUMNS, DayAttributes, Kind, Product, load_attributes, why_no_maps
from groundtone.exports.request import Request
from survey.formats.tables import write_table


def write_csv(request: Request, path: Path) -> str:
    products = published(request)
    write_attributes_csv(path, map(load_attributes, request.track(products, "Writing days")))
    return _span(products)


def write_netcdf(request: Request, path: Path) -> str:
    from groundtone.exports.dataset import attributes_dataset

    products = published(request)
    dataset = attributes_dataset(
        request.store.site.settings.name, list(map(load_attributes, products))
    )
    dataset.to_netcdf(path, engine="h5netcdf", encoding={name: {"zlib": True} for name in dataset})
    return _span(products)


def published(request: Request) -> list[Product]:
    store = request.store
    why_none = why_no_maps(store.site) or "maps start when the baseline's days are all in"
    days = request.days("attributes", store.days(Kind.ATTRIBUTES), why_none)
    return [product for day in days for product in store.products(Kind.ATTRIBUTES, day)]


def write_attributes_csv(path: Path, days: Iterable[DayAttributes]) -> None:
    write_table(path, ("day", "x", "y", *COLUMNS), (row for day in days for row in _rows(day)))


def _rows(attributes: DayAttributes) -> Iterator[list[object]]:
    absent = np.full(len(attributes.bins), np.nan)
    values = np.column_stack([attributes.columns.get(name, absent) for name in COLUMNS])
    table = np.hstack(
        [attributes.grid.centres()[attributes.bins].round(3), values.astype(float).round(6)]
    )
    return ([str(attributes.day), *row] for row in (table + 0.0).tolist())


def _span(products: list[Product]) -> str:
    first, last = products[0].day, products[-1].day
    return f"attributes of {first}" if first == last else f"{len(products)} days, {first} to {last}"


WRITERS = {".csv": write_csv, ".nc": write_netcdf}
