"""Charts as SVG and PNG, with no browser and no network."""

import hashlib
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from altair import TopLevelMixin as Chart

# A label can hold these and XML cannot. On meeting one the renderer aborts the whole process.
_NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TAG = re.compile(r"<[^>]*>")
_ID_OR_REFERENCE = re.compile(r'( id="|="url\(#|href="#)')


def to_svg(chart: "Chart") -> str:
    """The chart as SVG text that can stand alone or sit inside a page beside other charts."""
    import vl_convert

    specification = chart.to_dict(validate=False, context={"pre_transform": False})
    svg = vl_convert.vegalite_to_svg(_with_sound_text(specification), allowed_base_urls=[])
    # Vega numbers clip paths and gradients from 1, so two charts in a page would use each other's.
    prefix = "c" + hashlib.sha256(svg.encode()).hexdigest()[:8]
    return _TAG.sub(lambda tag: _ID_OR_REFERENCE.sub(rf"\g<1>{prefix}", tag[0]), svg)


def to_png(chart: "Chart", *, scale: float = 2.0) -> bytes:
    """The chart as a PNG image, at `scale` pixels for each of the chart's."""
    import vl_convert

    return vl_convert.svg_to_png(to_svg(chart), scale=scale)


def _with_sound_text(value: Any) -> Any:
    if isinstance(value, str):
        return _NOT_XML.sub(" ", value)
    if isinstance(value, dict):
        return {_with_sound_text(key): _with_sound_text(item) for key, item in value.items()}
    return [_with_sound_text(item) for item in value] if isinstance(value, list | tuple) else value


@dataclass(frozen=True, repr=False)
class Picture:
    """A rendered chart, which a notebook shows as a cell's output."""

    svg: str

    def _repr_svg_(self) -> str:
        return self.svg

    def __repr__(self) -> str:
        return "<chart>"


def show(chart: "Chart") -> Picture:
    """Any Altair chart as a picture that needs no network; Altair's own renderer loads from one."""
    return Picture(to_svg(chart))
