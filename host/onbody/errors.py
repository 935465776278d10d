"""The one error that onbody raises on purpose."""


class OnbodyError(Exception):
    """Bad input or an unusable node. The message names the file or port, and the cause."""
