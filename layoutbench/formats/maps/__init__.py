"""Maps of one quantity, such as depth: NetCDF, GeoTIFF, Surfer and ESRI grids, and tables."""

from layoutbench.formats.maps.read import read_map
from layoutbench.formats.maps.window import MapPart

__all__ = ["MapPart", "read_map"]
