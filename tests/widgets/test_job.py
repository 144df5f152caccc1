import threading
from contextvars import ContextVar

import numpy as np

from cubenb import progress
from cubenb.designs.drawing import Drawer, array_drawer
from cubenb.engine.compiled import kernel
from cubenb_widgets.state.job import Job


def run(work, report=lambda *_: None):
    job = Job(work, report=report, finished=lambda _: None)
    job.thread.start()
    job.thread.join()
    assert job.error is None
    return job.result


def test_the_threads_of_a_draw_know_the_notebooks_cell():
    cell, seen = ContextVar("cell", default="unknown"), set()

    class Sampler:
        def fill(self, key, first, out):
            seen.add(cell.get())

    cell.set("the wizard's")
    drawer = Drawer(array_drawer(np.zeros((4, 0)), method="coin").units, Sampler())
    run(lambda _: drawer.draw(4, seed=1, threads=2))
    assert seen == {"the wizard's"}


def test_work_that_waits_for_the_compiler_is_reported(monkeypatch):
    reported, during = threading.Event(), []

    def wait_for_the_report():
        during.append((len(progress.being_compiled), reported.wait(30)))

    @kernel
    def fresh():
        return 1

    monkeypatch.setattr("cubenb.engine.compiled._announce_compilation", wait_for_the_report)
    monkeypatch.setattr("cubenb.engine.compiler.dispatchers.is_ready", lambda *_: False)
    assert run(lambda _: fresh(), lambda *_: reported.set()) == 1
    assert (during, progress.being_compiled) == ([(1, True)], [])
