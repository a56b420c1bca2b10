"""The report as one HTML page, which needs no network and runs no script. Its templates are in `page/`."""

from typing import Any

import jinja2

from .. import __version__
from ..errors import counted
from .charts import number


def render(content: dict[str, Any], **context: Any) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": number,
        "counted": counted,
        "whole": "{:,}".format,
        "percent": lambda share: "-" if share is None else f"{share:.1%}",
        "decimal": lambda value: "-" if value is None else f"{value:.2f}",
    }
    return environment.get_template("report.html").render(content, version=__version__, **context)
