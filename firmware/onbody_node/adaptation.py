"""Keeps the gait templates' adaptation to the wearer across resets. The model never changes."""

import binascii
import struct

from onbody_core.compat import const
from onbody_node import paths
from onbody_node.service import Service

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_core.model import Model
    from onbody_core.personal import PersonalTemplates
    from onbody_node.files import Files
    from onbody_node.service import Message

_VERSION = const(1)
_EVERY_CS = const(60_000)  # Flash wears out, and ten minutes of strides are soon learned again.


class Adaptation(Service):
    """Loads and saves the adapted templates. It ignores a damaged file, or another model's."""

    def __init__(self, files: "Files", personal: "PersonalTemplates", model: "Model") -> None:
        self._files = files
        self._personal = personal
        self._head = struct.pack("<4sHI", b"OBAD", _VERSION, binascii.crc32(bytes(model.anchors)))
        self._saved = 0
        self.due_cs = _EVERY_CS
        # On FAT, a power cut during the renaming may leave only the draft.
        for path in (paths.ADAPTED, paths.ADAPTED_DRAFT):
            if self._load(path):
                break

    def _load(self, path: str) -> bool:
        rows, at = self._personal.drifted, len(self._head)
        data = (self._files.get(path) or b"")[: at + 2 * len(rows) + 4]
        if len(data) < at + 2 * len(rows) + 4 or data != self._with_checksum(data[at:-4]):
            return False
        for i in range(len(rows)):
            rows[i] = data[at + 2 * i] | data[at + 2 * i + 1] << 8
        return True

    def _with_checksum(self, rows: bytes) -> bytes:
        return self._head + rows + struct.pack("<I", binascii.crc32(self._head + rows))

    def tend(self, now_cs: int) -> None:
        self.due_cs = now_cs + _EVERY_CS
        self.save(now_cs)

    def save(self, now_cs: int) -> None:
        if self._personal.learned == self._saved:
            return
        try:
            self._files.put(paths.ADAPTED, self._with_checksum(bytes(self._personal.drifted)))
            self._saved = self._personal.learned
        except OSError:
            pass  # The log's save will fail too, and say why.

    def add_status(self, status: "Message") -> None:
        status["adapted"] = self._personal.adapted()
