"""The entry point of the `telsim` command. It loads nothing until Ctrl-C is taken care of."""

import atexit
import gc

from telsim.cli.interrupts import run_interruptibly
from telsim.cores import collect_rarely


def main(arguments: list[str] | None = None) -> None:
    """Run a command. With no `arguments` it is this process's own, and takes over Ctrl-C."""

    def command() -> None:
        from telsim.cli.commands import run

        run(arguments)

    if arguments is None:
        atexit.register(gc.freeze)  # Collecting garbage at exit would take a tenth of a second.
        collect_rarely()
        run_interruptibly(command)
    else:
        command()
