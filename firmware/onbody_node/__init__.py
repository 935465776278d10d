"""The firmware. Start reading at `app`, which runs the node that `builder` makes for its settings.

`node` has the main loop. It reads a sensor through `sampler`, writes the `log`, answers the host
through `link`, and tends its services: `alarm`, `site_check`, `activity_log`, `adaptation` and
the Bluetooth server in `ble`. `shoes` and `arm` hold the roles that have no model.

`builder`, `models`, `requests` and `site_classifier` are rare jobs, which `memory` unloads.
"""
