"""Takes the host's requests, by cable or radio, and loads `requests` to carry them out."""

from onbody_core import protocol
from onbody_core.compat import const
from onbody_node.memory import make_room

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from onbody_node.node import Node
    from onbody_node.service import Message, Reply

_LINE_START = const(35)  # The character `#`.


class Link:
    """Reads requests from the serial port. The radio passes its own to `answer`."""

    def __init__(self, node: "Node") -> None:
        self._node = node
        self._line = bytearray()

    def serve(self) -> None:
        """Read the serial port up to the end of one line, and answer that line if it is whole."""
        board = self._node.board
        for _ in range(protocol.MAX_REQUEST):
            byte = board.read_byte()
            if byte in (10, 13):
                request = protocol.unpack(bytes(self._line))
                self._line = bytearray()
                if request:
                    board.write(protocol.pack(*self.answer(request[0])))
                return
            if byte == _LINE_START or len(self._line) >= protocol.MAX_REQUEST:
                self._line = bytearray()
            self._line.append(byte)
            if not board.wait(0):
                return

    def answer(self, request: "Message") -> "Reply":
        """Carry out a request. Return the reply, which may hold an `error`, and its data."""
        try:
            make_room("host")
            from onbody_node.requests import carry_out

            reply, data = carry_out(self._node, request)
        except Exception as error:  # No request is worth a restart.
            reply, data = {"error": repr(error)}, b""
        reply["re"] = request["id"] if isinstance(request.get("id"), int) else None
        return reply, data
