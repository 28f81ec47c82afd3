"""The installed `beamscout` command, run as a user would run it."""

import csv
import json
import subprocess

from guest import eventually, stop

QUICK_MS = 20
"""A latency for the card. Rounds are sized to fit a scan and a handover, so this keeps them short."""
_FIRST_GUESSES = {"scan_ms": 80, "handover_ms": 120}
_STEADY_ROUNDS = 3


def write_config(folder, **options):
    """`options` go in [adapters.wil6210]."""
    options = {"ssids": ["lab"], "journal_dir": str(folder / "journal"), **_FIRST_GUESSES, **options}
    lines = ["[agent]", 'adapter = "wil6210"', "[adapters.wil6210]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in options.items()]
    path = folder / "beamscout.toml"
    path.write_text("\n".join(lines) + "\n")
    return path


def trace_rows(path):
    return list(csv.DictReader(line for line in path.read_text().splitlines() if not line.startswith("#")))


def _json_lines(path):
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]]


class Daemon:
    """`beamscout run`, with what it has decided and logged so far."""

    def __init__(self, config, *flags):
        self._output, self._log = config.with_name("output"), config.with_name("log")
        with self._output.open("w") as output, self._log.open("w") as log:
            command = ["beamscout", "run", "--config", config, "--json", "--show", *flags]
            self._process = subprocess.Popen(command, stdout=output, stderr=log)

    def decisions(self):
        return [line for line in _json_lines(self._output) if "seq" in line]

    def warnings(self, about):
        return [entry for entry in _json_lines(self._log) if about in entry["event"]]

    def wait(self, condition, what, timeout_s=150):
        def running_and_done():
            assert self._process.poll() is None, f"the daemon ended:\n{self._log.read_text()}"
            return condition()

        return eventually(running_and_done, what, timeout_s)

    def next_decisions(self, count):
        before = len(self.decisions())
        self.wait(lambda: len(self.decisions()) >= before + count, f"{count} more rounds")
        return self.decisions()[before:]

    def settles_on(self, ap):
        """Wait for some new rounds in a row that end on `ap`, however the policy gets there."""
        before = len(self.decisions())

        def steady():
            last = self.decisions()[before:][-_STEADY_ROUNDS:]
            return [(d["ap"], d["linked"]) for d in last] == [(ap.bssid, True)] * _STEADY_ROUNDS and last

        return self.wait(steady, f"the daemon to settle on {ap.bssid}")

    def stop(self):
        stop(self._process)
        assert self._process.returncode == 0
        assert "Traceback" not in self._log.read_text()

    def close(self):
        """pytest shows what this prints if the test has failed."""
        stop(self._process)
        print(self._log.read_text())
        for decision in self.decisions()[-40:]:
            probes = [(p["ap"], p["snr_db"], p.get("error")) for p in decision["probes"]]
            print(*(decision[key] for key in ("round", "time_s", "ap", "mbps", "reason")), probes)
