"""Turns a table's rows into samples. A row may hold only one sensor's cells, or repeat a sensor's last reading."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterable, Iterator
from itertools import groupby, pairwise
from math import dist, inf, isfinite, isnan, log, nan, radians, sqrt
from statistics import median

from ...core.intake.fixes import variance_of
from ...core.samples import Fix, ImuSample, Reference, Sample, Vector, Velocity, record
from ..base import components, isotropic
from .header import MOTION
from .imu_units import force_unit
from .units import Row
from .vocabulary import AID_COLUMNS, FORCES, GRAVITY, ONLY_FUSED, OWN_TIMES, RATES

RECEIVER = tuple(sorted(set.union(*MOTION)))
OF_A_READING = {"t", "date", "fraction", *RATES, *FORCES, "ref_heading", "ref_pitch", "ref_roll"}

# Limits
SAME_CLOCK = (-0.5, 2.5)  # s by which a row usually follows a sensor's stamp, if both are on one clock
OLDEST = (-1.0, 60.0)  # and within which any one must, for the stamp to count
HELD = 1.5  # intervals between fixes for which the same one is no news; after that the vehicle stands still
LONGEST_HOLD = 0.1  # s, likewise for an IMU's reading
LONGEST_BRACKET = 0.5  # s between two forces that a rate's is interpolated from


def _triple(row: Row, names: tuple[str, ...]) -> Vector:
    x, y, z = names
    return row.get(x, nan), row.get(y, nan), row.get(z, nan)


def _is_empty(reading: Vector) -> bool:
    return isnan(reading[0]) and isnan(reading[1]) and isnan(reading[2])


def _solution(row: Row) -> tuple[float, ...]:
    """Return the receiver's numbers that a row has, in a form that can be compared."""
    numbers = tuple(each for name in RECEIVER if isfinite(each := row.get(name, nan)))
    return (*numbers, row["fix_t"]) if numbers and isfinite(row.get("fix_t", nan)) else numbers


def mean_forces(rows: Iterable[Row]) -> list[Vector]:
    """Return the mean force in each second."""
    forces = ((row["t"] // 1.0, force) for row in rows if isfinite(sum(force := _triple(row, FORCES))))
    seconds = ([force for _, force in second] for _, second in groupby(forces, key=lambda each: each[0]))
    return [(sum(x) / len(x), sum(y) / len(x), sum(z) / len(x)) for x, y, z in (zip(*each) for each in seconds)]


def calm_forces(rows: Iterable[Row]) -> list[Vector]:
    """Return those of the quarter of the seconds around which they change least. A manoeuvre adds to gravity."""
    forces = mean_forces(rows)
    unrest = [dist(a, b) + dist(b, c) for a, b, c in zip([*forces[1:2], *forces], forces, [*forces[1:], *forces[-2:]])]
    return [force for _, force in sorted(zip(unrest, forces))[: 1 + len(forces) // 4]]


class OwnClock:
    """Brings a sensor's stamps onto the rows' clock. A row is written some time after the reading in it."""

    def __init__(self, name: str, rows: list[Row]) -> None:
        self._name, self._scale, self._offset = name, nan, 0.0
        stamped = [row for row in rows if row.get(name, nan) > 0.0]
        news = [next(same) for _, same in groupby(stamped, key=lambda row: row[name])][1:]  # the first may be old
        apart = zip(news, news[len(news) // 2 :])
        rates = [(b["t"] - a["t"]) / (b[name] - a[name]) for a, b in apart if b[name] != a[name]]
        if len(rates) < 2 or not median(rates) > 0.0:
            return
        self._scale = next((x for x in (1.0, 1e-3, 1e-6, 1e-9) if abs(log(median(rates) / x)) < 0.2), nan)
        lags = sorted(row["t"] - row[name] * self._scale for row in news)
        self._offset = 0.0 if SAME_CLOCK[0] < lags[len(lags) // 2] < SAME_CLOCK[1] else lags[len(lags) // 10]

    def time_of(self, row: Row) -> float:
        """Return when the sensor's reading in a row was made."""
        stamp = row.get(self._name, nan) * self._scale + self._offset
        return stamp if OLDEST[0] < row["t"] - stamp < OLDEST[1] else row["t"]


class Sampling:
    """Learns from a table's first rows how its sensors share them."""

    def __init__(self, quantities: Collection[str], rows: list[Row]) -> None:
        self.notes: list[str] = []
        self._clocks = {name: OwnClock(name, rows) for name in OWN_TIMES if name in quantities}
        self._imu = "gx" in quantities
        self._aids = [([*x.quantities], x.sample) for x in AID_COLUMNS.values() if x.quantities.keys() & quantities]
        self._hold = self._fix_hold(rows) if self._imu or "fix_t" in quantities else 0.0
        self._shared = self._imu or self._hold or not ONLY_FUSED.isdisjoint(quantities)  # so not each row is an epoch
        self._adds_gravity = self._imu and set(GRAVITY) <= set(quantities) and force_unit(calm_forces(rows)) is None
        if self._adds_gravity:
            self.notes.append("the forces lack gravity, so the columns that have it alone are added to them")
        readings = [(_triple(row, RATES), _triple(row, FORCES)) for row in rows] if self._imu else []
        alone = sum(_is_empty(rate) != _is_empty(force) for rate, force in readings)
        news = [(after[0] != before[0], after[1] != before[1]) for before, after in pairwise(readings)]
        self._held = min(news.count((True, False)), news.count((False, True))) > 0.2 * len(news) and not alone
        self._apart = self._held or "force_t" in quantities or alone > sum(isfinite(sum(a + b)) for a, b in readings)
        self._only_imu = self._imu and not self._apart and set(quantities) <= OF_A_READING

    def _fix_hold(self, rows: list[Row]) -> float:
        """Return for how long a repeated solution is held, rather than measured again; 0 if the table holds none."""
        solved = [(row["t"], solution) for row in rows if (solution := _solution(row))]
        runs = [[t for t, _ in same] for _, same in groupby(solved, key=lambda each: each[1])]
        if len(runs) < 3 or median(map(len, runs)) < 2:
            return 0.0
        self.notes.append("each fix is held over several rows, and is read once")
        return inf if "fix_t" in self._clocks else HELD * median(b[0] - a[0] for a, b in pairwise(runs))

    def _time(self, name: str, row: Row) -> float:
        return self._clocks[name].time_of(row) if name in self._clocks else row["t"]

    def _aids_in(self, row: Row) -> list[Sample]:
        readings = (([row.get(name, nan) for name in names], sample) for names, sample in self._aids)
        return [sample(row["t"], *values) for values, sample in readings if isfinite(values[0])]

    def samples(self, rows: Iterable[Row]) -> Iterator[Sample]:
        """Yield the samples in the rows."""
        return _readings(rows) if self._only_imu else self._mixed(rows)

    def _mixed(self, rows: Iterable[Row]) -> Iterator[Sample]:
        pairing, held, held_at = _Pairing(self._held), None, -inf
        gravity, stamp = (nan, nan, nan), nan
        for row in rows:
            aids = self._aids_in(row) if self._aids else []
            yield from aids
            solution = _solution(row) if self._shared else None
            repeated = solution == held and 0.0 <= row["t"] - held_at < self._hold
            if solution is None or (solution and not repeated):  # in a table of both, most rows may hold only the IMU
                held, held_at = solution, row["t"]
                yield from _receivers(self._time("fix_t", row), row)
            if self._imu:
                rate, force = _triple(row, RATES), _triple(row, FORCES)
                if self._adds_gravity:
                    gravity = gravity if _is_empty(given := _triple(row, GRAVITY)) else given
                    force = force[0] + gravity[0], force[1] + gravity[1], force[2] + gravity[2]
                t, last = self._time("rate_t", row), stamp
                stamp = row.get("rate_t", nan)
                if self._apart:
                    yield from pairing.add(t, rate, self._time("force_t", row), force)
                elif stamp != last and not ((solution or aids) and _is_empty(rate) and _is_empty(force)):
                    yield ImuSample(t, rate, force)
            if reference := _reference(row):
                yield reference


def _readings(rows: Iterable[Row]) -> Iterator[Sample]:
    """Yield the samples of the commonest and longest kind of table, in which each row is one reading of an IMU."""
    for row in rows:
        get = row.get
        rate, force = (get("gx", nan), get("gy", nan), get("gz", nan)), (get("ax", nan), get("ay", nan), get("az", nan))
        yield record(ImuSample, (row["t"], rate, force, None))
        if reference := _reference(row):
            yield reference


def _reference(row: Row) -> Reference | None:
    heading, pitch, roll = row.get("ref_heading", nan), row.get("ref_pitch", nan), row.get("ref_roll", nan)
    if isfinite(heading) or isfinite(pitch) or isfinite(roll):
        return Reference(row["t"], radians(heading), radians(pitch), radians(roll))
    return None


class _Pairing:
    """Gives each rate the force at its own stamp, once a force from after that has come."""

    def __init__(self, held: bool) -> None:
        self._hold = LONGEST_HOLD if held else 0.0
        self._rates: deque[tuple[float, Vector]] = deque(maxlen=1000)
        self._forces: deque[tuple[float, Vector]] = deque(maxlen=1000)
        self._latest: dict[str, tuple[float, Vector]] = {}

    def _is_news(self, sensor: str, t: float, reading: Vector) -> bool:
        then, before = self._latest.get(sensor, (-inf, None))
        if _is_empty(reading) or (reading == before and 0.0 <= t - then <= self._hold):
            return False
        self._latest[sensor] = t, reading
        return True

    def add(self, rate_t: float, rate: Vector, force_t: float, force: Vector) -> Iterator[ImuSample]:
        """Take a row's readings, of which either may be empty, and yield the samples that are complete."""
        rates, forces = self._rates, self._forces
        if self._is_news("gyro", rate_t, rate):
            rates.append((rate_t, rate))
        if self._is_news("accelerometer", force_t, force):
            if forces and force_t < forces[-1][0] - LONGEST_BRACKET:  # the clock has jumped back
                forces.clear()
            forces.append((force_t, force))
        while rates and forces and not 0.0 < rates[0][0] - forces[-1][0] < LONGEST_BRACKET:
            t, rate = rates.popleft()
            passed = []
            while len(forces) > 1 and forces[1][0] <= t:
                passed.append(forces.popleft()[1])
            (start, first), (end, last) = forces[0], forces[min(1, len(forces) - 1)]
            if len(passed) > 2 and t - start < LONGEST_HOLD:  # a faster accelerometer is averaged, against aliasing
                x, y, z = (sum(axis) / len(passed) for axis in zip(first, *passed[1:]))
                yield ImuSample(t, rate, (x, y, z))
            elif start <= t <= end and (t == start or end - start < LONGEST_BRACKET):
                share = (t - start) / (end - start) if end > start else 0.0
                x, y, z = (a + share * (b - a) for a, b in zip(first, last))
                yield ImuSample(t, rate, (x, y, z))


def _receivers(t: float, row: Row) -> Iterator[Sample]:
    get = row.get
    if "lat" in row or "has_fix" in row:
        valid = get("has_fix") != 0.0 and not get("fix_status", 0.0) < 0.0
        sigmas = (get(f"{x}_acc", sqrt(abs(get(f"{x}_variance", nan)))) for x in ("pos", "alt"))
        yield Fix(t, get("lat", nan), get("lon", nan), get("alt", nan), valid, variance_of(*sigmas))
    up = row["up"] if "up" in row else -get("down", nan)
    if "speed" in row or ("east" in row and "north" in row):
        east, north = components(row["speed"], row["course"]) if "speed" in row else (row["east"], row["north"])
        yield Velocity(t, east, north, None if isnan(up) else up, isotropic(get("accuracy", nan)))
