"""What a person who signs in may be."""

from enum import StrEnum


class UserRole(StrEnum):
    VIEWER = "viewer"
    STATION_MASTER = "station-master"
    HUMP_MASTER = "hump-master"
    MAINTAINER = "maintainer"
    DRIVER = "driver"
    INSTRUCTOR = "instructor"
