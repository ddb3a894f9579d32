"""What is kept on disk, and what is told to a monitoring system."""

from survey.settings.fields import (
    Section,
)


class Retention(Section):
    pass


class Metrics(Section):
    pass
