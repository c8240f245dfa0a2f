"""Start nbval's kernels as copies of a process that has imported the libraries, which saves three seconds a chapter.

Each chapter still has a new process to itself, and imports wlc for itself.
"""

import gc
import multiprocessing
import os
import sys
import threading
from unittest import mock

LIBRARIES = ["ipykernel.kernelapp", "jupyter_client.session", "joblib", "pandas", "xarray", "shapely", "scipy.stats"]
LIBRARIES += ["matplotlib.figure", "matplotlib.backends.backend_agg", "statsmodels.tsa.statespace.sarimax"]


def forking():
    """Within this, jupyter_client forks its kernels."""
    multiprocessing.set_forkserver_preload(LIBRARIES)
    return mock.patch("jupyter_client.provisioning.local_provisioner.launch_kernel", ForkedKernel)


class ForkedKernel:
    """As much of a `subprocess.Popen` as jupyter_client uses."""

    stdin = stdout = stderr = None

    def __init__(self, command, env, cwd, **_):
        context = multiprocessing.get_context("forkserver")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(command[command.index("-f") :], dict(env), cwd, theirs))
        process.start()
        theirs.close()
        # jupyter_client signals the kernel's whole process group, so the kernel must first have left ours.
        with ours:
            self.pid = ours.recv()
        self._process = process
        self.kill, self.terminate = process.kill, process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self):
        self._process.join()
        return self.poll()

    def send_signal(self, number):
        os.kill(self.pid, number)


def _serve(arguments, environment, folder, parent):
    import matplotlib
    from ipykernel.kernelapp import IPKernelApp

    os.setsid()
    parent.send(os.getpid())
    threading.Thread(target=_end_with_pytest, daemon=True).start()
    gc.freeze()
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    # Matplotlib would have read this on import, after the kernel had set it.
    matplotlib.rcParams["backend"] = os.environ.get("MPLBACKEND") or "module://matplotlib_inline.backend_inline"
    IPKernelApp.launch_instance(arguments)


def _end_with_pytest():
    multiprocessing.parent_process().join()
    os._exit(1)
