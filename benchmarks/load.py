"""Twenty users fit the example 200 times over TLS on loopback, while processes are killed.

    python -m benchmarks.load

It prints its figures, and exits with 1 if one of them misses its bound.
"""

import argparse
import contextlib
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil

from baranov import JobError
from baranov_server.jobs.database import Database
from baranov_server.service.users import Users
from tests.servers import EXAMPLE, Server, eventually, has_ended

CLIENTS, JOBS_EACH, SERVER_KILLS, WORKER_KILLS = 20, 10, 3, 10
JOBS = CLIENTS * JOBS_EACH
MOST_SECONDS, MOST_MILLISECONDS, MOST_GROWTH_MEGABYTES = 900, 100, 10


class Load:
    def __init__(self, server, tokens):
        self.server, self.tokens = server, tokens
        self.clients = [server.connect(token) for token in tokens]
        self.acknowledged, self.outcomes = {}, {}
        self.milliseconds, self.megabytes = [], []
        self.orphans = 0
        self.between_kills = threading.Lock()
        self.deadline = time.monotonic() + MOST_SECONDS

    def wait_for_outcomes(self, count):
        eventually(lambda: len(self.outcomes) >= count, self.deadline - time.monotonic())

    def work(self, k):
        """Keep two jobs in hand, so that submitting goes on through the kills."""
        jobs = []
        for n in range(JOBS_EACH + 2):
            if n >= 2:
                self.collect(jobs[n - 2])
            if n < JOBS_EACH:
                label = f"{k}.{n}"
                jobs.append(self.clients[k].submit(EXAMPLE, label=label, request_id=label))
                self.acknowledged[label] = jobs[-1].id

    def collect(self, job):
        try:
            self.outcomes[job.id] = f"objective {job.result().summary.objective:.6f}"
        except JobError as error:
            self.outcomes[job.id] = error.reason

    def kill(self):
        """All within the first half, so that the last server lives long enough to show a leak."""
        rng = random.Random(1)
        victims = ["server"] * SERVER_KILLS + ["worker"] * WORKER_KILLS
        rng.shuffle(victims)
        for k, victim in enumerate(victims, 1):
            self.wait_for_outcomes(k * JOBS // 2 // len(victims))
            time.sleep(rng.uniform(0, 0.2))
            workers = eventually(self.server.workers)
            if victim == "worker":
                rng.choice(workers).kill()
                continue
            with self.between_kills:
                self.server.kill()
                self.server.start()
                self.orphans += sum(not has_ended(worker) for worker in workers)

    def probe(self):
        """Time status calls for as long as there are more jobs than workers."""
        workers, process = self.server.settings["workers"], None
        job_id = eventually(lambda: self.acknowledged.get("0.0"))
        while len(self.outcomes) < JOBS - 2 * workers and time.monotonic() < self.deadline:
            with self.between_kills:
                if process is not self.server.process:
                    process, job = (
                        self.server.process,
                        self.server.connect(self.tokens[0]).job(job_id),
                    )
                    job.status()  # opens the connection
                began = time.perf_counter()
                job.status()
                self.milliseconds.append(1000 * (time.perf_counter() - began))
                resident = psutil.Process(process.pid).memory_info().rss
                self.megabytes.append((len(self.outcomes), resident / 2**20))
            time.sleep(0.02)

    def report(self):
        stored = [job for client in self.clients for job in client.jobs()]
        lost = len(set(self.acknowledged.values()) - ({j.id for j in stored} & {*self.outcomes}))
        duplicated = len(stored) - len({job.label for job in stored})
        outcomes = Counter(self.outcomes.values())
        median, high, most = np.percentile(self.milliseconds, [50, 99, 100])
        ended, megabytes = np.transpose(self.megabytes)
        settled = megabytes[ended >= 0.55 * JOBS]
        print(f"jobs: {len(self.acknowledged)} acknowledged, {lost} lost, {duplicated} duplicated")
        print("outcomes:", ", ".join(f"{n} x {what}" for what, n in outcomes.most_common()))
        print(f"kills: {SERVER_KILLS} of the server, {WORKER_KILLS} of workers")
        print(f"workers that outlived their server: {self.orphans}")
        print(
            f"status calls: {len(self.milliseconds)}, median {median:.1f} ms, "
            f"99th percentile {high:.1f} ms, slowest {most:.1f} ms"
        )
        print(
            f"server memory: {settled[0]:.1f} MB after {0.55 * JOBS:.0f} jobs, "
            f"{settled[-1]:.1f} MB at the end, at most {megabytes.max():.1f} MB"
        )
        return (
            len(self.acknowledged) == JOBS
            and lost == duplicated == self.orphans == 0
            and outcomes.pop("CRASH", 0) <= WORKER_KILLS
            and [what.split()[0] for what in outcomes] == ["objective"]
            and high < MOST_MILLISECONDS
            and settled.max() - settled[0] < MOST_GROWTH_MEGABYTES
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--workers", type=int, default=2)
    workers = parser.parse_args().workers
    with (
        tempfile.TemporaryDirectory() as folder,
        ThreadPoolExecutor(CLIENTS + 2) as threads,
        Server(folder, tls=True, workers=workers) as server,
    ):
        with contextlib.closing(Database(server.home)) as database:
            tokens = [Users(database).add_token(f"user{k}") for k in range(CLIENTS)]
        load, began = Load(server.start(), tokens), time.monotonic()
        tasks = [threads.submit(load.kill), threads.submit(load.probe)]
        tasks += [threads.submit(load.work, k) for k in range(CLIENTS)]
        for task in tasks:
            task.result(load.deadline - time.monotonic())
        print(f"{CLIENTS} clients, {workers} workers, {time.monotonic() - began:.0f} s")
        return 0 if load.report() else 1


if __name__ == "__main__":
    sys.exit(main())
