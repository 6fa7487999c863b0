"""The sketches and the ESP-IDF component, as far as they can be built with no vendor's tools."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

import ictus
from ictus.firmware.objects import compile_objects
from ictus.link.log import log_of
from support import (
    ROOT,
    SANITIZE,
    WEAR_SOURCES,
    arduino_build,
    core_for,
    quiet,
    sanitizing_compiler,
    shell,
    tool,
)
from wearing import as_recording, calibrated, person

MOCK = ROOT / "tests/core_c/arduino"


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    folder = tmp_path_factory.mktemp("libraries") / "Ictus"
    ictus.export_library(calibrated(response__pulse_ms=30, response__per_episode=1), folder)
    return folder


@quiet
def test_the_link_sketch_gives_the_hosts_bits_on_simavr(library, tmp_path):
    image = arduino_build(library, "BenchLink", tmp_path)
    if not Path("/usr/include/simavr").is_dir():
        tool("libsimavr-dev")
    shell("cc", "-O2", MOCK / "mega.c", "-lsimavr", "-o", tmp_path / "mega")
    near, far = os.openpty()
    with subprocess.Popen([tmp_path / "mega", image], stdin=near, stdout=near) as mega:
        try:
            rec = as_recording(person(12, [(1, 11)], 256), 256)
            quiet_rec = as_recording(person(20, rate=256), 256)
            config = ictus.calibrate(quiet_rec, detectors=["ratio"], channels=["A-B"])
            run = ictus.stream(rec, config, port=os.ttyname(far), verify=True, timeout_s=60)
        finally:
            mega.kill()
            os.close(near), os.close(far)
    assert (run.device.board, run.first_difference, run.stopped) == ("arduino", "", "")
    assert run.detection.alarms


def test_the_wearable_sketch_alarms_pulses_and_logs_on_a_mock_of_arduino(library, tmp_path):
    compiler = [flag for flag in sanitizing_compiler() if flag != "--coverage"]  # C++ links it
    sources = [*WEAR_SOURCES, *ROOT.glob("sim/ictus_sim/parts*.c")]
    folders = [library / "src", library / "examples/Wearable", MOCK, ROOT / "sim/ictus_sim"]
    flags = ["-std=c++11", *SANITIZE, "-Wall", "-Werror", *(f"-I{folder}" for folder in folders)]
    objects = [*compile_objects("", [*compiler, "-std=gnu99"], sources), *core_for(*compiler)]
    shell(tool("c++"), *flags, MOCK / "board.cpp", *objects, "-o", tmp_path / "board")
    x = person(22, [(10, 12)])
    frames = np.pad(x.T, ((0, 0), (0, 5))).tobytes()
    done = subprocess.run(tmp_path / "board", input=frames, capture_output=True, check=True)
    log = log_of(done.stdout)
    (alarm,) = ictus.detect(as_recording(x), calibrated()).alarms
    assert [each.time_s for each in (*log.alarms, log.pulses[0])] == [alarm.time_s] * 2
    assert log.eeg_s > 12
    rise, fall = (at for at, pin, _ in np.loadtxt(done.stderr.splitlines()) if pin == 2)
    assert fall - rise == pytest.approx(0.03, abs=0.002)


def test_a_configuration_that_cannot_be_worn_stops_only_the_wearables_build(tmp_path):
    config = ictus.Config(channels=[f'E{n}"*/' for n in range(9)], rate_hz=250, baseline_s=60)
    with pytest.warns(ictus.IctusWarning, match="no stored baseline"):
        ictus.export_library(config, tmp_path)
    command = ["cc", "-fsyntax-only", f"-I{tmp_path}/include", "-xc"]
    shell(*command, tmp_path / "include/ictus_config.h")
    done = subprocess.run(
        [*command, tmp_path / "include/ictus_wearable_config.h"], capture_output=True
    )
    assert b"has 8 inputs, and this configuration has 9" in done.stderr


def test_as_an_esp_idf_component_it_registers_every_folder_of_sources(library, tmp_path):
    (tmp_path / "idf.cmake").write_text(
        'set(ESP_PLATFORM 1)\nmacro(idf_component_register)\nmessage("${ARGV}")\nendmacro()\n'
        f'include("{library}/CMakeLists.txt")\n'
    )
    done = subprocess.run(
        [tool("cmake"), "-P", tmp_path / "idf.cmake"], capture_output=True, text=True
    )
    folders = sorted(
        {path.parent.relative_to(library).as_posix() for path in library.glob("src/**/*.c")}
    )
    assert done.stderr.strip().split(";") == ["SRC_DIRS", *folders, "INCLUDE_DIRS", "include"]
