import subprocess
import sys

SCRIPT = """
import gc
from streamer import Settings, analyze
from streamer.runtime.warm_up import warm_up

def compiled():
    loops = [item for item in gc.get_objects() if type(item).__name__ == "CPUDispatcher"]
    return {(loop.__name__, str(signature)) for loop in loops for signature in loop.signatures}

warm_up()
before = compiled()
assert len(before) > 10
for source in ("sim:neurogenic?units=8&hum_uv=50", "sim:myopathic?units=10", "sim:normal?effort=1"):
    analyze(source, duration_s=8)
analyze("sim:normal", Settings(mode="trigger"), duration_s=2)
analyze("sim:myokymic", Settings(mode="rest", cancel_baseline=True), duration_s=5)
analyze("sim:motor", Settings(mode="conduction"), duration_s=2)
for averager in ("ensemble", "median", "five-closest"):
    analyze("sim:normal", Settings(averager=averager, duration_method="wavelet"), duration_s=2)
print(*sorted(compiled() - before), sep="\\n", end="")
"""


def test_nothing_is_compiled_after_the_warm_up():
    result = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("", "")
