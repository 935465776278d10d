"""Written by `onbody flash`, under CircuitPython only. `onbody unflash` removes it.

Either the program or the computer may write to the drive, never both. The node needs it
for its log, so the computer sees it read-only. Safe mode skips this file.
"""

import storage

storage.remount("/", readonly=False)
