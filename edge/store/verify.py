"""Checking the store's files against its index."""

import errno
import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from edge.store.store import Product, Store

DAY_FOLDERS = "*/[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]"


@dataclass(frozen=True)
class Damage:
    product: Product
    cause: str


def find_damage(store: Store, products: Iterable[Product]) -> list[Damage]:
    """Check files' sizes and checksums. One that a running edge drops meanwhile is no damage."""
    found = [Damage(product, cause) for product in products if (cause := _fault_of(product))]
    return [damage for damage in found if store.holds(damage.product)]


def find_strays(store: Store) -> list[Path]:
    """Files among the products that the index does not know."""

    def unknown(paths: Iterable[Path]) -> list[Path]:
        return [path for path in paths if not product_at(store, path) and path.is_file()]

    if not (suspects := unknown(sorted(store.root.glob(f"{DAY_FOLDERS}/*")))):
        return []
    # What a writer has in hand is not a stray, and a transaction clears up after a killed one.
    with store.writing(), store.transaction():
        return unknown(suspects)


def product_at(store: Store, path: Path) -> Product | None:
    if not path.is_relative_to(store.root):
        return None
    name = str(path.relative_to(store.root))
    return next(iter(store.select("path = ?", name)), None) if name.isprintable() else None


def _fault_of(product: Product) -> str | None:
    try:
        if (size := product.path.stat().st_size) != product.bytes:
            return f"has {size:,} bytes, and should have {product.bytes:,}"
        with product.path.open("rb") as file:
            sha256 = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        # Want of permission, or of file handles, says nothing about the file.
        if error.errno not in (errno.ENOENT, errno.EIO, errno.EBADMSG):
            raise
        return "is missing" if error.errno == errno.ENOENT else f"is unreadable: {error.strerror}"
    return None if sha256 == product.sha256 else "fails its checksum"
