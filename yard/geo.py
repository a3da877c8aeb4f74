"""Between WGS84 and a yard's own plane: metres east and north of its origin."""

from pyproj import Proj

from yard.model import Origin


class Projection:
    def __init__(self, origin: Origin) -> None:
        self._proj = Proj(proj="tmerc", lat_0=origin.lat, lon_0=origin.lon, k=1, ellps="WGS84")

    def to_xy(self, lat: float, lon: float) -> tuple[float, float]:
        x, y = self._proj(lon, lat)
        return float(x), float(y)

    def to_lat_lon(self, x: float, y: float) -> tuple[float, float]:
        lon, lat = self._proj(x, y, inverse=True)
        return float(lat), float(lon)
