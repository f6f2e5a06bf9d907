import pytest

from analysis import InputError
from hardware._devices import DeviceError
from hardware._positioners._zaber_replies import Reply, checksum, parse_reply
from tests.hardware.standins.driving import read_for_ever, read_until, wait_until
from tests.hardware.standins.terminal import needs_pty
from tests.hardware.standins.zaber import STEP_MM, Zaber


@needs_pty
@pytest.mark.parametrize("checksums", [0, 1])
def test_zabers_own_client_drives_the_emulator(tmp_path, checksums):
    motion = pytest.importorskip("zaber_motion")
    from zaber_motion.ascii import Connection

    # Left alone, the library would look devices up in Zaber's online database.
    motion.Library.set_device_db_source(motion.DeviceDbSourceType.FILE, str(tmp_path / "none"))
    with Zaber() as zaber, Connection.open_serial_port(zaber.port, direct=True) as connection:
        zaber.settings["comm.checksum"] = checksums
        connection.default_request_timeout = 10_000
        axis = connection.get_device(1).get_axis(1)
        assert axis.warnings.get_flags() == {"WR"}
        axis.home()
        axis.move_absolute(4000)
        axis.move_relative(-1000)
        assert axis.get_position() == 3000
        assert zaber.position_mm == pytest.approx(3000 * STEP_MM)
        axis.settings.set("limit.max", 200_000)
        with pytest.raises(motion.BadDataException):
            axis.move_absolute(200_001)
        axis.settings.set("maxspeed", 3000)
        axis.move_absolute(200_000, wait_until_idle=False)
        assert axis.is_busy()
        axis.stop()
        assert not zaber.moving
        axis.move_absolute(200_000, wait_until_idle=False)
        zaber.stall()
        with pytest.raises(motion.MovementFailedException, match="FS"):
            axis.wait_until_idle()


def test_replies_are_parsed_and_their_checksums_checked():
    assert checksum("1 1 04 move abs 1000") == "EC"
    body = "01 1 07 OK BUSY -- -1234"
    assert parse_reply(f"@{body}") == Reply(7, True, True, "--", "-1234")
    assert parse_reply(f"@{body}:{checksum(body)}") == parse_reply(f"@{body}")
    assert parse_reply(f"@{body[:-1]}5:{checksum(body)}") is None
    assert parse_reply("!01 1 IDLE --") is None


def ready(connect, **keys):
    zaber, stage = connect(Zaber(homed=True), **keys)
    assert stage.open().homed
    stage.start()
    return zaber, stage


@pytest.mark.parametrize(
    ("flag", "message"),
    [("FD", "motor driver"), ("FE", "limit sensor"), ("WR", "power cut"), (None, "stalled at")],
)
def test_a_move_that_ends_early_is_explained(connect, flag, message):
    zaber, stage = ready(connect)
    stage.move_to(100, 1, 1500)
    wait_until(lambda: zaber.moving)
    zaber.stall(flag)
    with pytest.raises(DeviceError, match=message):
        read_for_ever(stage)


def test_after_a_stall_it_needs_homing_which_clears_the_flag(connect):
    zaber, stage = connect(Zaber(homed=True))
    zaber.stall()
    assert not stage.open().homed
    stage.home()
    assert zaber.flags == set()


def test_a_gentler_move_waits_until_the_last_has_braked(connect):
    zaber, stage = ready(connect)
    stage.move_to(150, 20, 3000)
    wait_until(lambda: zaber.moving)
    stage.move_to(5, 20, 100)
    wait_until(lambda: sum(command.startswith("move") for command in zaber.commands) == 2)
    assert zaber.commands.index("stop") < zaber.commands.index("set motion.decelonly 34")


def test_a_second_stop_does_not_cut_the_ramp_short(connect):
    zaber, stage = ready(connect)
    stage.move_to(150, 5, 10)
    read_until(stage, lambda reports: reports[-1].position_mm > 5.5)
    stage.stop()
    wait_until(lambda: "stop" in zaber.commands)
    stage.close()
    assert not zaber.moving
    assert zaber.stops_while_braking == 0


def test_the_rig_file_may_raise_the_speed_but_not_past_the_firmware(connect):
    _, stage = connect(Zaber(), max_speed_mm_s=1000, max_accel_mm_s2=5000)
    info = stage.open()
    assert (info.max_speed_mm_s, info.max_accel_mm_s2) == (pytest.approx(317.5), 5000)


@pytest.mark.parametrize(
    ("settings", "encoder"),
    [({}, False), ({"cloop.mode": 0}, False), ({"cloop.mode": 3}, True)]
    + [({"cloop.enable": on}, bool(on)) for on in (0, 1)],
)
def test_an_encoder_counts_only_while_it_is_in_use(connect, settings, encoder):
    zaber, stage = connect(Zaber())
    zaber.settings |= settings
    assert stage.open().encoder is encoder


def test_a_wrong_axis_is_named(connect):
    with pytest.raises(InputError, match="no axis 2"):
        connect(Zaber(), axis=2)[1].open()
