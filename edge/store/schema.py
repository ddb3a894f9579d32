"""The store's tables, a topic a file. Times are nanoseconds since 1970, and days are ISO dates."""

from importlib import resources

FORMAT_VERSION = 1


def table_definitions() -> str:
    files = (resources.files(__package__) / "tables").iterdir()
    return "\n".join(file.read_text("utf-8") for file in sorted(files, key=lambda file: file.name))
