"""The wearable's images: the Pico's on rp2040js, and the nRF52840's start on Unicorn."""

import json
import struct
import zlib
from contextlib import closing
from pathlib import Path

import pytest
import unicorn

import ictus
from ictus.firmware.boards import board_named, build_image
from ictus.firmware.wearable import Wearable
from ictus.link.log import log_of
from ictus_sim.pico import WornPico
from support import THOROUGH, tool
from wearing import as_recording, calibrated, edges, faults, is_high, learning, logged, person, worn

EIGHT = ["A-B", "C-D", "E-F", "G-H"]


def mirrored(value, bits):
    return int(f"{value:0{bits}b}"[::-1], 2)


def test_the_picos_uf2_has_the_image_and_the_checksum_that_the_boot_rom_wants(tmp_path):
    *_, binary, uf2 = (path.read_bytes() for path in ictus.build_firmware("pico", tmp_path).files)
    blocks = [struct.unpack("<8I256s220xI", uf2[at : at + 512]) for at in range(0, len(uf2), 512)]
    assert {(*block[:3], *block[6:8], block[9]) for block in blocks} == {
        (0x0A324655, 0x9E5D5157, 0x2000, len(blocks), 0xE48BFF56, 0x0AB16F30)
    }
    assert [block[3:6] for block in blocks] == [
        (0x10000000 + 256 * n, 256, n) for n in range(len(blocks))
    ]
    assert b"".join(block[8] for block in blocks).startswith(binary)
    # CRC-32/MPEG-2 is zlib's with all bits mirrored, and no last inversion.
    crc = zlib.crc32(bytes(mirrored(byte, 8) for byte in binary[:252])) ^ 0xFFFFFFFF
    assert binary[252:256] == struct.pack("<I", mirrored(crc, 32))
    assert binary[:256] in (tmp_path / "pico.elf").read_bytes()


def test_the_picos_bench_image_gives_the_hosts_bits():
    tool("node")
    run = ictus.stream(
        as_recording(person(16, [(4, 12)])), calibrated(), port="emu://pico", verify=True
    )
    assert (run.device.board, run.first_difference, run.stopped) == ("pico", "", "")
    assert run.detection.alarms
    assert run.cycles > 16 * 100_000


@pytest.mark.parametrize("compiler", ["gcc", "zig"][: 1 + THOROUGH])
def test_the_pico_pulses_by_a_timer_and_outlives_a_hang_with_interrupts_masked(compiler):
    tool("node"), tool("arm-none-eabi-gcc")
    config = calibrated(response__pulse_ms=800, response__per_day=1, journal__after_s=0)
    with closing(worn(config, person(30, [(1, 29)]), WornPico, compiler=compiler)) as pico:
        pico.set(erase_ms=200)
        while not is_high(pico, "pulse") and pico.seconds < 15:
            pico.run(0.25)
        assert (is_high(pico, "alarm"), faults(pico)) == (True, [])
        pico.emulator.call("hang")
        hung_s = pico.seconds
        while len(edges(pico, "watching")) < 2 and pico.seconds < 25:
            pico.run(0.5)
        assert edges(pico, "pulse", 0) - edges(pico, "pulse") == pytest.approx([0.8], abs=1e-4)
        assert edges(pico, "alarm", 0) == pytest.approx([hung_s + 4], abs=0.3)
        assert edges(pico, "watching")[1] - edges(pico, "alarm", 0)[0] < 5
        assert "the watchdog reset it, with what it had learnt" in logged(pico).starts[1][1]
        assert pico.get("refusals") == 0


def test_the_whole_chain_keeps_the_pico_awake_for_under_a_million_cycles_a_second(cli):
    tool("node"), tool("arm-none-eabi-gcc")
    ictus.Config(channels=EIGHT).updated({"front_end.gain": 24}).save("p.toml")
    costs = json.loads(cli("cost", "p.toml", "--target", "cortex-m0plus", "--json").out)
    core, chain = costs["cortex-m0plus"], costs["pico"]
    assert core["estimated_cycles_per_s"] < chain["awake_cycles_per_s"] < 1_000_000
    assert chain["stack_bytes"] < 1024
    assert "ictus_ads1299_read" in chain["by_function"]


def test_the_nrf52840_moves_to_ram_arms_its_pulse_timer_and_writes_its_journal():
    """Its peripherals are plain memory here, at the addresses of Nordic's SVD."""
    image = build_image(board_named("nrf52840dk"), wearable=Wearable(calibrated()))
    engine = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB | unicorn.UC_MODE_MCLASS)
    for start in (0, 0x1000_0000, 0x2000_0000, 0x4000_0000, 0x5000_0000, 0xE000_0000):
        engine.mem_map(start, 2**20)
    engine.mem_write(0, image.flash.ljust(2**20, b"\xff"))
    for ready in (0x4000_0100, 0x4001_E400):  # the crystal, and the flash
        engine.mem_write(ready, b"\1")
    word, changes = lambda address: struct.unpack("<I", engine.mem_read(address, 4))[0], set()

    def on_change(engine, access, address, size, value, user):
        from_ram = engine.reg_read(unicorn.arm_const.UC_ARM_REG_PC) >= 0x2000_0000
        changes.add((address < 2**20, word(0x4001_E504), size, from_ram))

    for first, last in ((0, 2**20), (0x4001_E508, 0x4001_E508)):
        engine.hook_add(unicorn.UC_HOOK_MEM_WRITE, on_change, begin=first, end=last)
    engine.emu_start(word(4), image.symbols["board_sleep"] & ~1, count=5_000_000)
    assert changes == {(True, 1, 4, True), (False, 2, 4, True)}
    assert len(log_of(bytes(engine.mem_read(2**18, 3 * 2**18))).starts) == 1
    vectors = word(0xE000_ED08)
    assert (vectors % 256, word(vectors + 4 * (16 + 6))) == (0, image.symbols["on_drdy"])
    assert (word(0x4001_F510), word(0x4001_F514)) == (0x4000_A140, 0x4000_6064)
    assert word(0x4000_6514) == 3 | 10 << 8 | 1 << 13


def test_the_build_says_the_wiring_and_shortens_the_eeg_to_what_ram_allows(cli):
    config = ictus.Config(channels=EIGHT, rate_hz=1000, baseline_s=60)
    config.updated({"front_end.wiring": "srb2"}).save("p.toml")
    said = cli("firmware", "build", "pico", "--config", "p.toml", "-o", "out")
    assert "A on IN1N" in said.out
    assert "The journal keeps 9 s before" in said.out
    assert "battery" in said.out
    assert "--baud 216000" in said.err
    assert Path("out/pico.uf2").exists()


@pytest.mark.parametrize(
    ("board", "changes", "message"),
    [
        (
            "pico",
            {"rate_hz": 1000, "journal.before_s": 30},
            r"needs \d\d,\d+ bytes more RAM. Set journal.before_s to 2\d",
        ),
        ("microbit", {}, "has no wearable firmware; nrf52840dk, pico have"),
        (
            "pico",
            {"front_end.chip": "ads1299-4", "channels": EIGHT},
            "has 4 inputs, and this configuration has 8",
        ),
        ("pico", {"front_end.inputs": [1, 2]}, "for each of the 3 electrodes"),
        ("pico", {"channels": "A-mean"}, "common average"),
        ("pico", {"front_end.signal": "test", "response.pulse_ms": 5}, "must give no pulses"),
    ],
)
@pytest.mark.filterwarnings("ignore::ictus.errors.IctusWarning")
def test_what_does_not_fit_is_refused_with_the_figure(tmp_path, board, changes, message):
    with pytest.raises(ictus.IctusError, match=message):
        ictus.build_firmware(board, tmp_path, config=learning().updated(changes))
    assert not list(tmp_path.iterdir())
