"""The examples that end each command's --help."""

EXAMPLES = {
    "run": [
        "sim:normal",
        "/dev/ttyACM0 --patient P17 --muscle deltoid --side left --out visit1",
        "/dev/ttyACM0 --headless --record exams/biceps1 --mqtt mqtt://localhost/emg",
    ],
    "open": ["visit1", "exams/biceps1.hea --out review", "study1 nerve1 --out visit2 --headless"],
    "analyze": ["exams/biceps1.hea --out results", "a.wav b.wav --uv-per-count 0.5 --jobs 2"],
    "study": [
        "site1.hea site2.hea --muscle biceps --out study1",
        "study1 site3.hea --reference biceps.json --out study1",
    ],
    "reference": ["healthy1 healthy2 healthy3 --muscle biceps --out biceps.json"],
    "conduction": [
        "wrist.csv elbow.csv --distance 240 --nerve median --out nerve1",
        "sweeps.csv --response sensory --distance 140 --out nerve2",
    ],
    "devices": ["", "--probe /dev/ttyACM0", "--probe COM3 --baud 115200"],
    "emulate": ["sim:normal", "exams/biceps1.hea --loop --faults drop=2,flip=2"],
    "check": [
        "replays/normal.hea --speed 4",
        "replays/normal.hea --to /dev/ttyUSB0 --from /dev/ttyACM0",
    ],
    "export": ["exams/biceps1.hea --out biceps1.edf", "visit1 --anonymous --out teaching"],
    "simulate": ["sim:myopathic --duration 10 --out myopathic"],
}


def examples_of(command: str) -> str:
    lines = [f"  streamer {command} {words}".rstrip() for words in EXAMPLES[command]]
    return "\n".join(["examples:", *lines])
