version: "0.1.0"
description: Fixed-point seizure detectors in C99. A research tool, not a medical device.
license: MIT
