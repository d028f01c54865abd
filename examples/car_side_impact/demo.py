"""A server and two workers optimise a car's side structure. Writes front.csv in the current directory."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

STUDY_FILE = str(Path(__file__).with_name("study.toml"))


def command(*arguments: str) -> list[str]:
    print("$ asktell", *arguments, file=sys.stderr, flush=True)
    return [sys.executable, "-m", "asktell", *arguments]


@contextmanager
def background(*arguments: str) -> Iterator["subprocess.Popen[str]"]:
    with subprocess.Popen(command(*arguments), stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def main() -> None:
    with tempfile.TemporaryDirectory() as directory, ExitStack() as stack:
        server = stack.enter_context(background("serve", STUDY_FILE, "--dir", directory, "--port", "0", "--quiet"))
        assert server.stdout
        address = server.stdout.readline().removeprefix("listening on ").strip() or sys.exit("no server")
        workers = [stack.enter_context(background("worker", STUDY_FILE, "--server", address, "--quiet")) for _ in "ab"]
        study = f"grpc://{address}/car-side-impact"
        watcher = stack.enter_context(subprocess.Popen(command("status", study, "--watch", "--front")))
        if any(worker.wait() for worker in workers):
            watcher.terminate()
        if watcher.wait():
            sys.exit("the study did not finish")
        subprocess.run(command("export", study, "--front", "--output", "front.csv"), check=True)
    print("The whole front is in front.csv.")


if __name__ == "__main__":
    main()
