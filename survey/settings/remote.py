"""How operators reach the site, and how it reaches them."""

from survey.settings.fields import (
    Section,
)


class Remote(Section):
    bind: str = "127.0.0.1:7420"
