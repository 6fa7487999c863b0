"""Fixed-point seizure detectors for microcontrollers. A research tool, not a medical device.

The names below are the public API. Everything in the sub-packages is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ictus.analysis.flow import Flow as Flow
    from ictus.analysis.flow import flow as flow
    from ictus.analysis.localize import Localization as Localization
    from ictus.analysis.localize import localize as localize
    from ictus.analysis.phase import Phase as Phase
    from ictus.analysis.phase import phase as phase
    from ictus.config import Config as Config
    from ictus.errors import IctusError as IctusError
    from ictus.errors import IctusWarning as IctusWarning
    from ictus.evaluation.evaluating import Evaluation as Evaluation
    from ictus.evaluation.evaluating import evaluate as evaluate
    from ictus.evaluation.scores import Score as Score
    from ictus.evaluation.tuning import Tuning as Tuning
    from ictus.evaluation.tuning import tune as tune
    from ictus.firmware.boards import Firmware as Firmware
    from ictus.firmware.boards import build_firmware as build_firmware
    from ictus.firmware.costs import Cost as Cost
    from ictus.firmware.costs import cost as cost
    from ictus.firmware.exporting import export as export
    from ictus.firmware.exporting import export_library as export_library
    from ictus.io.reader import read as read
    from ictus.io.recording import Event as Event
    from ictus.io.recording import Recording as Recording
    from ictus.link.capture import read_capture as read_capture
    from ictus.link.results import StreamProgress as StreamProgress
    from ictus.link.results import StreamResult as StreamResult
    from ictus.link.streaming import stream as stream
    from ictus.pipeline.calibration import calibrate as calibrate
    from ictus.pipeline.detection import detect as detect
    from ictus.pipeline.results import Alarm as Alarm
    from ictus.pipeline.results import Detection as Detection
    from ictus.pipeline.results import Features as Features
    from ictus.pipeline.validation import Validation as Validation
    from ictus.pipeline.validation import validate as validate
    from ictus.pipeline.watch import Watch as Watch
    from ictus.report.writing import write_report as write_report

__version__ = "0.1.0"

# Loaded on first use, so that the command line starts without SciPy.
_HOMES = {
    "analysis.flow": ["Flow", "flow"],
    "analysis.localize": ["Localization", "localize"],
    "analysis.phase": ["Phase", "phase"],
    "config": ["Config"],
    "errors": ["IctusError", "IctusWarning"],
    "evaluation.evaluating": ["Evaluation", "evaluate"],
    "evaluation.scores": ["Score"],
    "evaluation.tuning": ["Tuning", "tune"],
    "report.writing": ["write_report"],
    "firmware.costs": ["Cost", "cost"],
    "firmware.boards": ["Firmware", "build_firmware"],
    "firmware.exporting": ["export", "export_library"],
    "link.capture": ["read_capture"],
    "link.results": ["StreamProgress", "StreamResult"],
    "link.streaming": ["stream"],
    "io.reader": ["read"],
    "io.recording": ["Event", "Recording"],
    "pipeline.calibration": ["calibrate"],
    "pipeline.detection": ["detect"],
    "pipeline.results": ["Alarm", "Detection", "Features"],
    "pipeline.validation": ["Validation", "validate"],
    "pipeline.watch": ["Watch"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}

if not TYPE_CHECKING:
    __all__ = sorted(_HOME_OF)

    def __getattr__(name: str) -> Any:
        if name not in _HOME_OF:
            raise AttributeError(f"module 'ictus' has no attribute {name!r}")
        return getattr(import_module(f"ictus.{_HOME_OF[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
