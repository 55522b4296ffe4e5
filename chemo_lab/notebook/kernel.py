"""The Jupyter kernel in which notebooks run: this very interpreter, reached by a private socket."""

import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from weakref import WeakSet

from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from traitlets.config import Config

LONGEST_SOCKET_PATH = 100  # bytes; macOS allows 103, and Jupyter appends a channel's number
_MANAGERS: WeakSet[AsyncKernelManager] = WeakSet()


class _ThisInterpreter(AsyncKernelManager):
    """Ignores the installed kernels, since the one called python3 may be another environment's."""

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        _MANAGERS.add(self)

    @property
    def kernel_spec(self) -> KernelSpec:
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        # The debugger of an older ipykernel, such as Colab's, otherwise warns at every start.
        quiet = {"PYDEVD_DISABLE_FILE_VALIDATION": "1"}
        return KernelSpec(argv=command, language="python", env=quiet)

    async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        """Ask the kernel to stop, without the interrupt that Jupyter sends first.

        That interrupt can arrive as the last cell is being tidied away, and is logged as an error.
        """
        if now:
            await super().shutdown_kernel(now=now, restart=restart)
            return
        await self.request_shutdown(restart=restart)
        await self.finish_shutdown(restart=restart)
        await self.cleanup_resources(restart=restart)


def kill_kernels() -> None:
    """End every kernel that we started. An interrupt reaches no thread but the main one."""
    for manager in list(_MANAGERS):
        if process := getattr(manager.provisioner, "process", None):
            process.kill()


@contextmanager
def kernel_options(folder: Path | None = None) -> Iterator[dict[str, Any]]:
    """Keywords for nbclient or papermill, which start a kernel in `folder` or the current one.

    The kernel has an empty IPython profile, so a user's start-up files cannot change a result.
    """
    with tempfile.TemporaryDirectory(prefix="chemo-") as private:
        config = Config()
        config.KernelManager.connection_file = os.path.join(private, "kernel.json")
        socket = os.path.join(private, "socket")
        if os.name == "posix" and len(os.fsencode(socket)) <= LONGEST_SOCKET_PATH:
            config.KernelManager.transport = "ipc"  # a TCP port is open to the machine's users
            config.KernelManager.ip = socket
        yield {
            "kernel_name": "python3",
            "kernel_manager_class": _ThisInterpreter,
            "config": config,
            "extra_arguments": [f"--ipython-dir={private}"],
            "resources": {"metadata": {"path": str(folder or "")}},
        }
