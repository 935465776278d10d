"""onbody's algorithms and formats: a library that runs unchanged on a board and on a computer.

It uses integers and fixed memory, and has no I/O and no clock. `pipeline` is the place to start.

- `frontend` resamples. `gait`, `orientation`, `transfers`, `falls` and `repetitions` are the stages
  that `pipeline` runs on it, as the `model` asks. They report `events`.
- `placement`, `ranging` and `activity_features` are called on their own.
- Each `*_kernels` module holds a stage's per-sample loops, by the rules in `kernels`.
- `log_format`, `log_reader`, `protocol` and `beacon` define what a node stores and sends.

This file imports nothing, so that a board loads only the modules that it uses.
"""
