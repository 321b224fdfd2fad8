"""A fix's accuracy is read from every format that has one."""

from functools import reduce

import pytest

from bd_pseudo_attitude import Fix, WheelSpeed
from bd_pseudo_attitude.logs.detect import open_imu, open_log
from bd_pseudo_attitude.logs.pair import PairedLog


def nmea(*contents):
    return "".join(f"${each}*{reduce(lambda a, b: a ^ b, each.encode()):02X}\n" for each in contents)


GGA = "GNGGA,120000.00,4700.0000,N,00800.0000,E,{},12,0.8,400.0,M,47.0,M,,"
FILES = {
    "table": ("t,lat,lon,pos_acc\n1,47,8,0.5\n", (0.25, 0.25, 1.0)),
    "units": ("t,lat,lon,hAcc (mm),vAcc (mm)\n1,47,8,500,2000\n", (0.25, 0.25, 4.0)),
    "not a length": ("t,lat,lon,accuracy (percent),accuracy (percent)\n1,47,8,5,5\n", None),
    "gst": (nmea(GGA.format(1), "GNGST,120000.00,1.0,1.0,1.0,0.0,0.5,1.0,2.0"), (1.0, 0.25, 4.0)),
    "rtk without gst": (nmea(GGA.format(4)), (0.0009, 0.0009, 0.0036)),
    "plain without gst": (nmea(GGA.format(1)), None),
    "gpsd": ('{"class":"TPV","mode":3,"time":1.0,"lat":47,"lon":8,"epx":1.0,"epy":0.8,"epv":4}\n', (0.25, 0.25, 4.0)),
    "igc": ("HFDTE010124\nI013638FXA\nB1200004700000N00800000EA0040000400004\n", (4.0, 4.0, 16.0)),
    "ardupilot": (
        "FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns\n"
        "FMT, 1, 1, GPS, Q, TimeUS,Status,Lat,Lng,Alt,Spd,GCrs\nFMT, 2, 1, GPA, Q, TimeUS,HAcc,VAcc\n"
        "GPS, 1000000, 3, 47, 8, 400, 1, 0\nGPA, 1000000, 0.5, 2\n",
        (0.25, 0.25, 4.0),
    ),
    "echo": ("1,0,gps,0,1,47.0,8.0,400.0,0.25,0,0,0,0.25,0,0,0,4.0,2\n", (0.25, 0.25, 4.0)),
}


@pytest.mark.parametrize("name", FILES)
def test_formats(tmp_path, name):
    text, expected = FILES[name]
    (tmp_path / "log").write_text(text)
    (fix,) = (each for each in open_log(tmp_path / "log").samples() if isinstance(each, Fix))
    assert fix.variance_enu == (pytest.approx(expected) if expected else None)


@pytest.mark.parametrize(("title", "best", "noted"), [("eph", 148, True), ("eph", 3, False), ("eph (cm)", 148, False)])
def test_an_accuracy_that_may_not_be_in_metres_is_noted(tmp_path, title, best, noted):
    (tmp_path / "log").write_text(f"t,lat,lon,{title}\n1,47,8,200\n2,47,8,{best}\n")
    assert ("metres at best" in "".join(open_log(tmp_path / "log").notes)) == noted


def test_the_wheels_speed_may_stand_beside_the_imu(tmp_path):
    (tmp_path / "gnss.csv").write_text("t,lat,lon\n1,47,8\n")
    (tmp_path / "imu.csv").write_text("t,gx,gy,gz,ax,ay,az,wheel_speed\n1,0,0,0,0,0,9.8,-0.4\n")
    assert WheelSpeed(1, -0.4) in PairedLog(open_log(tmp_path / "gnss.csv"), open_imu(tmp_path / "imu.csv")).samples()
