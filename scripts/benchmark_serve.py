"""Measure `lumalift serve` with `auto` against RTSP servers on loopback. Linux only; needs the dev extra.

python scripts/benchmark_serve.py load [--cameras 6] [--size 640x360] [--rate 15] [--seconds 60]
python scripts/benchmark_serve.py soak [--cameras 6] [--size 640x360] [--rate 15] [--seconds 1800]

The cameras send video that is already encoded, and the viewers decode nothing until the end.
"""

import argparse
import io
import os
import re
import socket
import sys
import tempfile
import threading
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import av
import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from benchmark_live import MEMORY_GROWTH, STALL_EVERY, TIMEOUT, Usage

from support.clips import ffmpeg
from support.live import wait_for
from support.rtsp import SOUNDS, RtspServer
from support.serve import Pull, Served

BITS = 8
"""Each frame shows its number in so many blocks, in a strip along the top. The clip then repeats."""
STRIP_WIDTH, STRIP_HEIGHT = 16 * BITS, 16
MAX_DELAY = 0.3
SETTLING_SECONDS = 5
ROUND_SECONDS = 20
"""In each round of the soak, one camera has an outage, and viewers come and go on all."""
TS_PACKET, VIDEO_PID = 188, 0x100


def camera(folder: Path, arguments: argparse.Namespace) -> str:
    """The pipeline of a camera that shows a dark, noisy test card, with G.711 sound."""
    rate, frames = arguments.rate, 1 << BITS
    card = (
        f"testsrc2=r={rate}:s={arguments.size},lutyuv=y=16+val/6:u=107+val/6:v=107+val/6,noise=c0s=4:allf=t"
    )
    digits = "lum='20+50*mod(floor(N/pow(2,floor(X/16))),2)':cb=128:cr=128"
    strip = f"color=r={rate}:s={STRIP_WIDTH}x{STRIP_HEIGHT},format=yuv420p,geq={digits}"
    encoding = f"-frames:v {frames} -c:v libx264 -preset veryfast -bf 0 -g {2 * rate} -pix_fmt yuv420p"
    ffmpeg(
        "-filter_complex",
        f"{card}[card];{strip}[strip];[card][strip]overlay",
        *encoding.split(),
        folder / "once.mp4",
    )
    loops = int((arguments.seconds + 120) * rate / frames)
    # With no stated length, like a camera. A stream that has one is a recording, which lumalift paces.
    copying = "-c", "copy", "-flvflags", "no_metadata+no_duration_filesize"
    ffmpeg("-stream_loop", loops, "-i", folder / "once.mp4", *copying, folder / "looped.flv")
    return (
        f"pushfilesrc location={folder}/looped.flv ! flvdemux ! h264parse ! rtph264pay name=pay0 pt=96 "
        f"audiotestsrc samplesperbuffer=320 ! {SOUNDS['pcmu']} name=pay1"
    )


class Tap:
    """Passes one RTSP connection on, and notes when the camera has sent each frame."""

    def __init__(self, server: RtspServer) -> None:
        self._server, self._listener = server, socket.create_server(("127.0.0.1", 0))
        self.url = f"rtsp://127.0.0.1:{self._listener.getsockname()[1]}/live"
        self.sent_at: list[float] = []
        threading.Thread(target=self._pass_video, daemon=True).start()

    def _pass_video(self) -> None:
        client, _ = self._listener.accept()
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        server = socket.create_connection(("127.0.0.1", self._server.port))
        threading.Thread(target=self._pass_requests, args=(client, server), daemon=True).start()
        unread = b""
        with suppress(OSError):
            while data := server.recv(1 << 16):
                unread = self._note_frames(unread + data)
                client.sendall(data)

    def _note_frames(self, data: bytes) -> bytes:
        """Returns what is left after the whole RTP packets and RTSP replies."""
        while len(data) >= 6:
            if data.startswith(b"$"):
                end = 4 + int.from_bytes(data[2:4])
                if (
                    end <= len(data) and data[1] == 0 and data[5] & 0x80
                ):  # video, with the end-of-frame marker
                    self.sent_at.append(time.monotonic())
            else:
                head, blank, _ = data.partition(b"\r\n\r\n")
                length = re.search(rb"Content-Length: (\d+)", head)
                end = len(head) + 4 + (int(length[1]) if length and blank else 0)
            if end > len(data):
                break
            data = data[end:]
        return data

    @staticmethod
    def _pass_requests(client: socket.socket, server: socket.socket) -> None:
        with suppress(OSError):
            while data := client.recv(1 << 16):
                server.sendall(data)


def received(pull: Pull) -> list[tuple[int, float]]:
    """The number that each frame shows, and when its last byte arrived."""
    data, ends = pull.data, np.cumsum([len(piece) for piece, _ in pull.pieces])
    arrivals: list[float] = []
    for at in range(0, len(data) - TS_PACKET + 1, TS_PACKET):
        if int.from_bytes(data[at + 1 : at + 3]) & 0x1FFF == VIDEO_PID:
            if not data[at + 1] & 0x40:  # it carries a frame on
                arrivals.pop()
            arrivals.append(pull.pieces[np.searchsorted(ends, at + TS_PACKET)][1])
    with av.open(io.BytesIO(data)) as container:
        strips = (
            frame.to_ndarray(format="gray")[4:12, 8:STRIP_WIDTH:16] for frame in container.decode(video=0)
        )
        blocks = np.array([strip.mean(axis=0) for strip in strips])
    bits = blocks > np.percentile(blocks[:, 0], [10, 90]).mean()
    return list(zip(bits @ (1 << np.arange(BITS)), arrivals, strict=False))[:-1]


def delays(tap: Tap, frames: list[tuple[int, float]]) -> list[float]:
    """From the camera to the viewer. A frame is the latest one with its number that had been sent."""
    found = []
    for number, arrived in frames:
        latest = np.searchsorted(tap.sent_at, arrived) - 1
        found.append(arrived - tap.sent_at[latest - (latest - number) % (1 << BITS)])
    return found


def processes(served: Served) -> list[int]:
    return [served.process.pid, *(each["pid"] for each in served.health().values())]


def cpu_seconds(served: Served) -> float:
    fields = (Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split() for pid in processes(served))
    return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")


def total(served: Served, key: str) -> int:
    return sum(each[key] for each in served.health().values())


def all_live(served: Served) -> bool:
    return all(each["up"] for each in served.health().values())


def load(servers: dict[str, RtspServer], folder: Path, seconds: float) -> bool:
    taps = {name: Tap(server) for name, server in servers.items()}
    with (
        Served(folder, {name: {"input": tap.url} for name, tap in taps.items()}) as served,
        ExitStack() as stack,
    ):
        wait_for(lambda: all_live(served))
        pulls = {name: stack.enter_context(Pull(served, f"/cameras/{name}/stream.ts")) for name in taps}
        time.sleep(SETTLING_SECONDS)
        began, cpu, early_drops = time.monotonic(), cpu_seconds(served), total(served, "drops")
        time.sleep(seconds)
        cpu, drops = cpu_seconds(served) - cpu, total(served, "drops") - early_drops
    every_delay, missing = [], 0
    for name, tap in taps.items():
        frames = [frame for frame in received(pulls[name]) if began <= frame[1] < began + seconds]
        missing += int(((np.diff([number for number, _ in frames]) - 1) % (1 << BITS)).sum())
        every_delay += delays(tap, frames)
    middle, high, highest = np.percentile(every_delay, [50, 99, 100])
    print(f"{len(every_delay)} frames pulled, {missing} missing; {drops} dropped ({early_drops} at start-up)")
    print(f"added delay: median {middle:.3f} s, 99th percentile {high:.3f} s, longest {highest:.3f} s")
    print(f"{cpu / seconds:.2f} cores used")
    return not drops and not missing and high < MAX_DELAY


def one_round(served: Served, servers: dict[str, RtspServer], number: int) -> None:
    name = list(servers)[number % len(servers)]
    reconnects = served.health(name)["reconnects"]
    with ExitStack() as viewers:
        viewers.enter_context(served.stalled_viewer(f"/cameras/{name}/stream.mjpg"))
        for each in servers:
            try:
                viewers.enter_context(Pull(served, f"/cameras/{each}/stream.ts", keep=False))
                viewers.enter_context(Pull(served, f"/cameras/{each}/stream.mjpg", keep=False))
                assert served.get(f"/cameras/{each}/snapshot.jpg?view=before").status == 200, each
            except AssertionError as refusal:  # a starved machine must not cost the half hour's figures
                print(f"a viewer was refused: {refusal}")
        if number % STALL_EVERY == STALL_EVERY - 1:
            servers[name].stall()
            time.sleep(TIMEOUT + 1)
            servers[name].resume()
        else:
            servers[name].stop()
            servers[name].start()
        wait_for(lambda: served.health(name)["reconnects"] > reconnects and all_live(served))
        time.sleep(2)


def soak(servers: dict[str, RtspServer], folder: Path, seconds: float) -> bool:
    record = {"segment": 10, "keep_gb": 0.01, "keep_original": True}
    cameras = {
        name: {"input": {"path": server.url(), "timeout": TIMEOUT}, "record": record | {"path": name}}
        for name, server in servers.items()
    }
    samples: list[Usage] = []
    with Served(folder, cameras) as served:
        wait_for(lambda: all_live(served))
        with Pull(served, f"/cameras/{next(iter(servers))}/stream.ts", keep=False) as lasting:
            began = time.monotonic()
            while time.monotonic() < began + seconds:
                due, recent = time.monotonic() + ROUND_SECONDS, []
                wait_for(lambda: all_live(served))
                one_round(served, servers, len(samples))
                pids = processes(served)
                while not recent or time.monotonic() < due:
                    time.sleep(0.5)
                    recent.append(Usage(*map(sum, zip(*map(Usage.of, pids), strict=True))))
                samples.append(Usage.typical(recent))
                print(
                    f"{time.monotonic() - began:4.0f} s: {samples[-1]}, {total(served, 'drops')} drops",
                    flush=True,
                )
            survived = not lasting.has_ended
        counts = {key: total(served, key) for key in ("frames", "drops", "reconnects", "restarts")}
    fifth = max(len(samples) // 5, 1)
    warmed_up = samples[fifth : 2 * fifth] or samples
    early, late = Usage.typical(warmed_up), Usage.typical(samples[-fifth:])
    print(", ".join(f"{count} {key}" for key, count in counts.items()))
    print(f"the lasting viewer {'stayed' if survived else 'was lost'}")
    print(f"second fifth: {early}\nlast fifth:   {late}")
    return (
        survived
        and not counts["restarts"]
        and late.megabytes <= early.megabytes * MEMORY_GROWTH
        and late.threads <= max(sample.threads for sample in warmed_up)
        and late.descriptors <= max(sample.descriptors for sample in warmed_up)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    checks = parser.add_subparsers(required=True)
    for check, seconds in ((load, 60), (soak, 1800)):
        command = checks.add_parser(check.__name__)
        command.set_defaults(check=check)
        command.add_argument("--cameras", type=int, default=6)
        command.add_argument("--size", default="640x360")
        command.add_argument("--rate", type=int, default=15)
        command.add_argument("--seconds", type=float, default=seconds)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        launch = camera(Path(name), arguments)
        servers = {f"camera{n}": stack.enter_context(RtspServer(launch)) for n in range(arguments.cameras)}
        passed = arguments.check(servers, Path(name), arguments.seconds)
    print("pass" if passed else "FAIL")
    sys.exit(not passed)


if __name__ == "__main__":
    main()
