"""Plain NumPy versions of the farm model, written as the papers write it.

The kernels are tested against these.
"""

import numpy as np
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist, pdist


def covered_share(cone, rotor, c):
    """The area in which two circles overlap, over that of the rotor."""
    if c >= cone + rotor:
        return 0.0
    if c <= cone - rotor:
        return 1.0
    a = np.arccos((c**2 + cone**2 - rotor**2) / (2 * c * cone))
    b = np.arccos((c**2 + rotor**2 - cone**2) / (2 * c * rotor))
    return (cone**2 * (a - np.sin(2 * a) / 2) + rotor**2 * (b - np.sin(2 * b) / 2)) / (
        np.pi * rotor**2
    )


def jensen(diameter, k, radius="rotor", overlap="hub"):
    def squared(s, c, ct):
        a = (1 - np.sqrt(1 - min(ct, 1))) / 2
        r = diameter / 2 * (np.sqrt((1 - a) / (1 - 2 * a)) if radius == "expanded" else 1)
        d = 2 * a / (1 + k * s / r) ** 2
        if overlap == "hub":
            return d**2 * (abs(c) < r + k * s)
        share = covered_share(r + k * s, diameter / 2, abs(c))
        return (d * share) ** 2 if overlap == "deficit" else d**2 * share

    return squared


def gaussian(diameter, k, ceps=None):
    def squared(s, c, ct):
        root = np.sqrt(1 - min(ct, 0.899))
        sigma = k * s + diameter * (ceps * np.sqrt((1 + root) / (2 * root)) if ceps else 8**-0.5)
        return (
            (1 - np.sqrt(max(0, 1 - ct * diameter**2 / (8 * sigma**2))))
            * np.exp(-(c**2) / (2 * sigma**2))
        ) ** 2

    return squared


def waked_speeds(xy, direction_deg, speed, squared, ct):
    """Each turbine's speed, solved from upwind down. `ct` is a function of the speed."""
    t = np.radians(direction_deg)
    u = np.full(len(xy), float(speed))
    order = np.argsort(-xy[:, 0] * np.sin(t) - xy[:, 1] * np.cos(t))
    for n, i in enumerate(order):
        total = 0.0
        for j in order[:n]:
            dx, dy = xy[i] - xy[j]
            s, c = -dx * np.sin(t) - dy * np.cos(t), dx * np.cos(t) - dy * np.sin(t)
            total += squared(s, c, ct(u[j])) if s > 1e-6 else 0.0
        u[i] = speed * max(0.0, 1 - np.sqrt(total))
    return u


def power_kw(xy, cases, squared, ct, power):
    """Each turbine's mean power over cases (direction, speed, frequency)."""
    return sum(
        frequency * power(waked_speeds(xy, direction, speed, squared, ct))
        for direction, speed, frequency in cases
    )


def cases_of(wind):
    return [
        (d, u, wind.frequency[m, n])
        for m, d in enumerate(wind.directions_deg)
        for n, u in enumerate(wind.speeds_ms)
    ]


def cost(n):
    return n * (2 / 3 + np.exp(-0.00174 * n**2) / 3)


def is_feasible(definition, xy):
    """From the entry's own figures and shapely, without the package's geometry."""
    site, xy = definition.site, np.asarray(xy)
    if len(xy) == 0 or definition.turbines not in (None, len(xy)):
        return False
    apart = np.hypot(*(xy[:, None] - xy[None]).T)[np.triu_indices(len(xy), 1)].min(initial=np.inf)
    if grid := site.grid:
        place = (xy - grid.origin) / grid.cell_m - 0.5
        column, row = np.round(place).astype(int).T
        lines = (
            (grid.zones or ("." * grid.columns + "\n") * grid.rows).replace("/", " ").split()[::-1]
        )
        on_grid = np.allclose(place, np.round(place), atol=1e-9) and min(*column, *row) >= 0
        return (
            on_grid
            and apart > 1
            and all(lines[r][c] != "x" for r, c in zip(row, column, strict=True))
        )
    if circle := site.boundary.circle:
        outside = np.hypot(xy[:, 0] - circle.x, xy[:, 1] - circle.y).max() - circle.radius_m
    else:
        parcels = shapely.MultiPolygon(
            [(parcel.outline, list(parcel.holes)) for parcel in site.boundary.parcels]
        )
        outside = shapely.distance(parcels, shapely.points(xy)).max()
    rule = site.spacing_m
    if isinstance(rule, float):
        return outside <= 1e-6 and apart >= rule - 1e-6
    east, north = np.sin(np.radians(rule.bearing_deg)), np.cos(np.radians(rule.bearing_deg))
    scaled = np.column_stack([xy @ (east, north) / rule.major, xy @ (north, -east) / rule.minor])
    return outside <= 1e-6 and pdist(scaled).min(initial=np.inf) >= 1 - 1e-6 / rule.minor


def windflo_energy(xy, scale, shape, weight):
    """Each turbine's E, in the competition's own terms. Sector l blows towards 15 l + 7.5 degrees."""
    radius, k, edges = 38.5, 0.075, 3.5 + 0.5 * np.arange(22)
    energy = np.zeros(len(xy))
    for sector in range(24):
        angle = np.radians(15 * sector + 7.5)
        for i in range(len(xy)):
            dx, dy = (xy[i] - np.delete(xy, i, axis=0)).T
            s, c = dx * np.cos(angle) + dy * np.sin(angle), dy * np.cos(angle) - dx * np.sin(angle)
            deficit = (1 - np.sqrt(1 - 0.8)) / (1 + k * abs(s) / radius) ** 2
            loss = np.sqrt(np.sum(deficit[abs(c) < radius + k * s] ** 2))
            faster = np.exp(-((edges / (scale[sector] * (1 - loss))) ** shape[sector]))
            steps = (faster[:-1] - faster[1:]) @ (140.86 * (edges[:-1] + 0.25) - 500)
            energy[i] += 15 * weight[sector] * (steps + 1500 * faster[-1])
    return energy


def windflo_objective(n, energy):
    cost = (750_000 * n + 8_000_000 * (n // 30)) * (0.666667 + 0.333333 * np.exp(-0.00174 * n**2))
    return (cost + 20_000 * n) / ((1 - 1.03**-20) / 0.03) / (8760 * energy) + 0.1 / n


def cable_km(xy, substations):
    """The substations are one node, from which each turbine is as far as from the nearest."""
    distances = cdist(xy, xy)
    if len(substations):
        distances = np.pad(distances, (0, 1))
        distances[-1, :-1] = cdist(xy, substations).min(axis=1)
    return minimum_spanning_tree(distances).sum() / 1000


def esau_williams_km(xy, substations, capacity):
    """Each round tries every pair. Of equal savings, the first from west to east is taken."""
    xy = np.array(sorted(map(tuple, xy)))
    distances, feeders = cdist(xy, xy), cdist(xy, substations).min(axis=1)
    group, length = np.arange(len(xy)), feeders.sum()
    while True:
        size = np.bincount(group, minlength=len(xy))[group]
        allowed = (group[:, None] != group) & (size[:, None] + size <= capacity)
        savings = np.where(allowed, feeders[group][:, None] - distances, 0)
        i, j = np.unravel_index(savings.argmax(), savings.shape)
        if savings[i, j] <= 0:
            return length / 1000
        length -= savings[i, j]
        group[group == group[i]] = group[j]


def iso_noise_db(xy, hubs_m, powers_db, receptor, height_m=4.0, G=0.5):
    """ISO 9613-2 at 10 C and 70 %, with the absorption as a table of three decimals."""
    shape = np.array([-20.3, -11.9, -7.7, -5.5, -6.0, -8.0, -12.0, -22.9])
    shape -= 10 * np.log10((10 ** (shape / 10)).sum())
    alpha = np.array([0.121, 0.406, 1.038, 1.924, 3.658, 9.701, 33.058, 118.380]) / 1000

    def near(h, p):
        e = 1 - np.exp(-p / 50)
        at_125 = 3 * np.exp(-0.12 * (h - 5) ** 2) * e
        at_125 += 5.7 * np.exp(-0.09 * h * h) * (1 - np.exp(-2.8e-6 * p * p))
        above = [a * np.exp(-b * h * h) * e for a, b in ((8.6, 0.09), (14, 0.46), (5, 0.9))]
        return np.array([-1.5, *(-1.5 + G * (1.5 + each) for each in (at_125, *above, 0, 0, 0))])

    energy = 0.0
    for place, hub, power in zip(xy, hubs_m, powers_db, strict=True):
        p = np.hypot(*np.subtract(place, receptor))
        d, q = np.hypot(p, hub - height_m), max(0, 1 - 30 * (hub + height_m) / p)
        middle = -3 * q * np.array([1, *[1 - G] * 7])
        ground = near(hub, p) + near(height_m, p) + middle
        energy += (10 ** ((power + shape - 20 * np.log10(d) - 11 - alpha * d - ground) / 10)).sum()
    return 10 * np.log10(energy)
