"""A button that sends a file from the browser to the kernel.

A Jupyter server drops the connection at any message over 10 MiB, unless it was started with a
higher limit. `ipywidgets.FileUpload` sends a file as one message, so a large file vanishes and the
kernel never learns that one was chosen. Here the browser first announces the file, and the kernel
then asks for it a piece at a time. The browser's half is upload.js.
"""

import importlib.util
import io
import os
from pathlib import Path
from typing import Any

from .._errors import DataError
from .._reading.tables import MAX_BYTES
from ._display import is_live

_PIECE_BYTES = 2**19  # far below the server's limit, and enough to keep round trips few
_TEXT = "An upload button appears here in a running notebook that has anywidget installed."
_WAY_OUT = "Choose a file again, or run the button's cell again and give a path instead."


class Upload:
    """A button with which the reader of a notebook supplies a file.

    End a cell with it to show it. It takes any file that :func:`masked_lib.read` can, whatever
    the Jupyter server's limit on messages. It needs the package's ``widgets`` extra; without
    that, or without a kernel, it shows a line of text and never has a file.

    Examples
    --------
    >>> from masked_lib.widgets import Upload
    >>> upload = Upload()
    >>> upload.file_or("pumps.csv")  # pass this to masked_lib.read
    No file has been uploaded, so this is pumps.csv.
    'pumps.csv'
    """

    def __init__(self) -> None:
        self._name: str | None = None
        self._size = 0
        self._number: object = None
        self._content = bytearray()
        self._fault = ""
        self._button: Any = None
        if is_live() and importlib.util.find_spec("anywidget"):
            self._button = _button()
            self._button.on_msg(self._receive)

    def __repr__(self) -> str:
        return _TEXT

    def _repr_mimebundle_(self, **_: object) -> Any:
        if self._button is None:
            return {"text/plain": _TEXT}
        bundle, metadata = self._button._repr_mimebundle_()
        bundle["text/plain"] = _TEXT
        return (bundle, metadata) if metadata else bundle  # Colab needs it to load the button.

    def file_or(self, path: str | os.PathLike[str]) -> io.BytesIO | str | os.PathLike[str]:
        """Return the uploaded file, or ``path`` if none was chosen, and print which it is.

        Raises
        ------
        DataError
            If a file was chosen but has not arrived whole.
        """
        if self._name is None:
            print(f"No file has been uploaded, so this is {os.fspath(path)}.")
            return path
        if self._fault:
            raise DataError(self._fault)
        if len(self._content) != self._size:
            raise DataError(
                f"Only {len(self._content):,} of the {self._size:,} bytes of {self._name} have "
                "arrived. Wait until the button says that it was received, or choose it again."
            )
        print(f"This is the uploaded file, {self._name}.")
        file = io.BytesIO(self._content)
        file.name = self._name
        return file

    def _receive(self, _: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        if message["kind"] == "chosen":
            self._button.status = f"Receiving {message['name']}."  # a change, whatever follows
            self._name, self._size = message["name"], message["size"]
            self._number, self._content, self._fault = message["number"], bytearray(), ""
            if self._size > MAX_BYTES:
                self._fail(f"it has {self._size:,} bytes, and the limit is {MAX_BYTES:,}")
        elif message["number"] != self._number or message["start"] != len(self._content):
            return  # a piece of a file chosen earlier, or one sent twice
        elif message["kind"] == "piece" and len(buffers[0]):
            self._content += buffers[0]
        else:
            self._fail("the browser could not read it; is it open in another program?")

        start = len(self._content)
        if self._fault:
            self._button.status = self._fault
        elif start < self._size:
            self._button.status = f"Receiving {self._name}: {start / self._size:.0%}."
            self._button.send(
                {"number": self._number, "start": start, "stop": start + _PIECE_BYTES}
            )
        else:
            self._button.status = f"Received {self._name}, {start:,} bytes. Run the cells below."

    def _fail(self, reason: str) -> None:
        self._fault = f"{self._name} was not uploaded ({reason}). {_WAY_OUT}"


def _button() -> Any:
    import anywidget
    import traitlets

    class Button(anywidget.AnyWidget):
        _esm = Path(__file__).with_name("upload.js").read_text(encoding="utf-8")
        status = traitlets.Unicode("No file has been uploaded.").tag(sync=True)

    return Button()
