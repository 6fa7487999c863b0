"""Which of a clinician's notes mark a seizure."""

import re
import unicodedata
from collections.abc import Iterable

from ictus.io.recording import Event

Annotation = tuple[float, float, str]  # onset, duration, text

_SEIZURE = re.compile(
    r"\b(sz\d*|seiz|seizures?\d*|ictal|(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz)\b"
    r"|^(focal|generali[sz]ed|(tonic )?clonic|tonic|absence|g?tcs|onset|offset)$"
)
_NEGATED = re.compile(r"\b(no|not|non|pre|post|inter|free)\b")
_ENDING = re.compile(r"\b(end(s|ed)?|offset|stop|off|over)\b")


def seizure_words(text: str) -> str:
    words = re.sub(r"[\W_]+", " ", unicodedata.normalize("NFKC", text).lower()).strip()
    return words if _SEIZURE.search(words) and not _NEGATED.search(words) else ""


def seizures_among(notes: Iterable[Annotation]) -> list[Event]:
    """Keep the seizures. A mark such as "seizure end" closes an onset that has no duration."""
    events: list[Event] = []
    for onset_s, duration_s, text in sorted(notes):
        if not (words := seizure_words(text)):
            continue
        if not _ENDING.search(words):
            events.append(Event(onset_s, duration_s))
        elif events and not events[-1].duration_s:
            events[-1] = Event(events[-1].onset_s, onset_s - events[-1].onset_s)
    return events
