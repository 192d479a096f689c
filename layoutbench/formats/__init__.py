"""Files as wind engineers have them, read into farm objects, and layouts written back.

See docs/file-formats.md.

Bad input raises InputError. What was dropped, assumed or converted is a warning on the
`layoutbench` logger.
"""

from layoutbench.formats.climate.checks import warn_of_poor_fit
from layoutbench.formats.climate.options import WindOptions
from layoutbench.formats.inspection import inspect_file
from layoutbench.formats.layout_file import LayoutFile
from layoutbench.formats.places import Exclusion, read_boundary, read_layout, restricted
from layoutbench.formats.read import read_system, read_turbine, read_wind, read_wind_file
from layoutbench.formats.windio.system import System
from layoutbench.formats.write import LAYOUT_SUFFIXES, write_layout

__all__ = [
    "LAYOUT_SUFFIXES",
    "Exclusion",
    "LayoutFile",
    "System",
    "WindOptions",
    "inspect_file",
    "read_boundary",
    "read_layout",
    "read_system",
    "read_turbine",
    "read_wind",
    "read_wind_file",
    "restricted",
    "warn_of_poor_fit",
    "write_layout",
]
