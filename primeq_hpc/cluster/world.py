"""The ranks of a launch. A single rank needs no MPI library.

MPI's own waiting burns a whole core, so every wait here polls and sleeps.
"""

import socket
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from primeq_hpc.cluster import mpirun
from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.statuses import CRASHED

Value = TypeVar("Value")


def back_off() -> Iterator[None]:
    """Turns of a waiting loop, with pauses that grow to 10 ms."""
    pause = 1e-4
    while True:
        yield
        time.sleep(pause)
        pause = min(1.3 * pause, 0.01)


class World:
    """Messages between ranks, and steps that they take together."""

    def __init__(self, comm: Any = None, library: str = "none") -> None:
        self.comm, self.library = comm, library
        self.rank: int = comm.rank if comm else 0
        self.size: int = comm.size if comm else 1
        self._sending: list[Any] = []

    @classmethod
    def join(cls) -> "World":
        """The world that the launcher started. Raises InputError if MPI disagrees with it."""
        size, _ = mpirun.launched()
        if size == 1:
            return cls()
        if not (library := mpirun.library_name()):
            advice = mpirun.NO_MPI_ADVICE
            raise InputError(f"several ranks were started without an MPI library; {advice}")
        mismatch = InputError(
            f"the launcher started {size} ranks that {library} cannot connect. Use `primeq run "
            "-n RANKS`, this library's own mpirun, or srun with --mpi=pmi2 for MPICH and "
            "--mpi=pmix for Open MPI; `-n 1` runs alone"
        )
        # Starting MPI would abort with a message of its own: MPICH always, and Open MPI when its
        # unconnected copies race for their temporary folder.
        if mpirun.is_launched_by_another_mpi(library):
            raise mismatch
        from mpi4py import MPI

        MPI.Init_thread(MPI.THREAD_FUNNELED)
        if size not in (None, MPI.COMM_WORLD.size):
            MPI.Finalize()
            raise mismatch
        return cls(MPI.COMM_WORLD, library)

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """End MPI after the block. A crash takes every rank down, or the others would hang."""
        try:
            yield
        except (InputError, StorageError):  # `each` raises them on every rank alike
            self._leave()
            if self.rank == 0:
                raise
        except BaseException:
            traceback.print_exc()
            print(f"primeq: rank {self.rank} crashed; finished runs are safe", file=sys.stderr)
            sys.stderr.flush()
            if self.comm:
                time.sleep(0.2)  # for the launcher to pass the message on
                self.comm.Abort(CRASHED)
            raise SystemExit(CRASHED) from None
        else:
            self._leave()

    def _leave(self) -> None:
        if self.comm:
            from mpi4py import MPI

            self._barrier()
            MPI.Request.waitall(self._sending)
            MPI.Finalize()

    def _barrier(self) -> None:
        request = self.comm.Ibarrier()
        for _ in back_off():
            if request.Test():
                return

    def each(self, make: Callable[[], Value]) -> Value:
        """What `make` returns on this rank. An expected error on one is raised on all."""
        if not self.comm:
            return make()
        failure = None
        try:
            value = make()
        except (InputError, StorageError, OSError) as error:
            failure = error
        self._barrier()
        first_to_fail = self.comm.allreduce(self.rank if failure else self.size, op=min)
        if first_to_fail < self.size:
            raise self.comm.bcast(failure, root=first_to_fail)
        return value

    def on_first(self, make: Callable[[], Value]) -> Value | None:
        """What `make` returns on rank 0, and None on the others, which wait for it."""
        return self.each(lambda: make() if self.rank == 0 else None)

    def broadcast(self, make: Callable[[], Value]) -> Value:
        """What `make` returns on rank 0."""
        value = self.on_first(make)
        return cast(Value, self.comm.bcast(value) if self.comm else value)

    def gather(self, make: Callable[[], Value]) -> list[Value]:
        """On rank 0, what `make` returns on each rank. On the others, an empty list."""
        value = self.each(make)
        return (self.comm.gather(value) or []) if self.comm else [value]

    def scatter(self, make: Callable[[], list[Value]]) -> Value:
        """This rank's item of the list that `make` returns on rank 0."""
        values: Any = self.on_first(make)
        return cast(Value, self.comm.scatter(values) if self.comm else values[0])

    def in_turn(self, act: Callable[[], None]) -> None:
        """Act on rank 0, then on one rank of every other host, then on the rest."""
        hosts = self.gather(socket.gethostname)

        def turns() -> list[int]:
            first_on = {host: rank for rank, host in reversed(list(enumerate(hosts)))}
            later = (1 if first_on[host] == rank else 2 for rank, host in enumerate(hosts))
            return [0, *list(later)[1:]]

        my_turn = self.scatter(turns)
        for turn in range(3):
            self.each(act if turn == my_turn else lambda: None)

    def send(self, rank: int, message: object) -> None:
        """Send without waiting."""
        self._sending = [request for request in self._sending if not request.Test()]
        self._sending.append(self.comm.isend(message, rank))

    def received(self) -> Iterator[Any]:
        """The messages that have arrived."""
        # The first probe may only fetch a message from the network.
        while self.comm and (message := self.comm.improbe() or self.comm.improbe()):
            yield message.recv()
